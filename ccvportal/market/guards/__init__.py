"""The guards on marks: which trades may move one."""
