"""The checklist of first set-up, and the state of the processes behind the portal."""
