"""An example of every command that can wait for a second person, as a request stores it."""

from ccvportal.web.approvals import commands
from ccvportal.web.arguments import encode
from tests.approvals.test_commands import example


def stored_commands():
    return {name: encode(example(kind, blank=False))[0] for name, kind in sorted(commands().items())}
