"""The parameters that the rules name, one module for each subject."""
