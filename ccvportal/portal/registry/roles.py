"""Who keeps the register, who reads it, and who speaks for an agent."""

from ccvportal.common.roles import Role
from ccvportal.web.viewer import AGENTS, OPERATIONS, OVERSEERS

KEEPERS = OPERATIONS  # article 204
DIRECTOR = frozenset({Role.DIRECTOR_GENERAL})
STAFF_READERS = OVERSEERS | {Role.BOARD}
FILE_READERS = STAFF_READERS | AGENTS
SIGNATORIES = frozenset({Role.SIGNATORY})
# Staff enter what an agent tells them in writing.
SIGNATORIES_OR_KEEPERS = SIGNATORIES | KEEPERS
