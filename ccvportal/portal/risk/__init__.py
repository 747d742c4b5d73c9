"""The risk desk: coverage, suspensions, limits, parameters and the tests of the model."""
