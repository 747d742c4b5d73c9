"""The ISO 20022 messages that the CCV sends. Each is worked out from the books when it is asked for."""
