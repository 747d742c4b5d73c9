"""The one page of the link with the depository, from which its other pages hang."""
