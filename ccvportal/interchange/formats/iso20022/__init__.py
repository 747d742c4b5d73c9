"""ISO 20022: the reports and instructions that the CCV writes, and the replies that it reads."""
