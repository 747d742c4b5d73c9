"""The inbox, the event feed, channels and circulars."""
