"""What is open, to deliver, to pay and settled: the one query for each figure."""
