"""Where the CCV's cash and shares lie, account by account, and the transfers that keep them in place."""
