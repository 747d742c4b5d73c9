"""Each past business day as it closed, and its pack of reports."""
