"""One stored instruction for everything that leaves the CCV (articles 304, 347 to 353 and 413)."""
