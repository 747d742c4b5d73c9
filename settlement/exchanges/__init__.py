"""What the CCV tells the exchanges about their own trades."""
