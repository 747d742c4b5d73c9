"""What enters and leaves the CCV at the depository: instructions, expectations and registered accounts."""
