"""Whether margin and the funds are enough: the back-test and the stress test."""
