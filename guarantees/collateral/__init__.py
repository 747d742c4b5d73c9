"""Cash and securities in the funds: what comes in, what it counts for, and what may leave."""
