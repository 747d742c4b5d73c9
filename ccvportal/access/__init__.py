"""Who may come in: invitations, sign-in, second factors and API tokens."""
