"""Running the steps of the day: each once and in order, and what staff do when one cannot run."""
