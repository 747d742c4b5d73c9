"""The ccv command."""
