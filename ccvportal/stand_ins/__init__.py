"""Stand-ins for the depository and the exchanges, with which an operator rehearses."""
