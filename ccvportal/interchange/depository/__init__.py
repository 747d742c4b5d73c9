"""The link with the depository: its messages, what they credit, and the check of its books against ours."""
