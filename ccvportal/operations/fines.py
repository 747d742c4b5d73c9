"""A fine reaches the reserve, which may then pay what it owes, and so cover a call (articles 327, 611)."""

from ccvportal.agents.models import Agent
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.models import User
from ccvportal.discipline.cases import proceedings, summary
from ccvportal.discipline.cases.submissions import Submission
from ccvportal.discipline.models import Entry
from ccvportal.operations.collateral import registering


@locked
def take_step(
    stamp: Stamp, user: User, number: str, action: str, given: Submission, track: int | None
) -> Entry:
    with registering(stamp):
        return proceedings.act(stamp, user, number, action, given, track)


@locked
def pay_fine(stamp: Stamp, agent: Agent, code: str, amount: int) -> None:
    with registering(stamp):
        summary.pay_fine(stamp, agent, code, amount)
