"""A story for each subject's commands, which ``test_previews.py`` plays.

A story passes each command to ``sees``, with the agent and the amount of its line in the list of requests,
and with texts that its preview must have. Those are what the form did not say: how things stand, and how
they will.
"""
