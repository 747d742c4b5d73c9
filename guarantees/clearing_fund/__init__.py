"""The size of the clearing fund, and how it meets a defaulter's loss."""
