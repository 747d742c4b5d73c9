"""Filings, and type A and B measures."""

from django.utils.translation import gettext as _

from ccvportal.discipline.cases import summary
from ccvportal.discipline.cases.submissions import Submission
from ccvportal.discipline.surveillance import filings, schedule
from ccvportal.replay.actions import Event


def file(event: Event) -> None:
    filing = schedule.next_owed(event.agent, event.reference, event.stamp.day)
    filings.deliver(event.stamp, filing)
    filings.review(event.stamp, filing.reference, accept=True)


def impose(event: Event) -> None:
    summary.impose(event.stamp, event.agent, event.reference, event.maybe_quantity or 0)


def pay_fine(event: Event) -> None:
    summary.pay_fine(event.stamp, event.agent, event.reference, event.centavos)


def reconsider(event: Event) -> None:
    text = _("Row %(row)s of the replay's events.") % {"row": event.row}
    given = Submission(text=text, signer=event.agent.name, position=_("The agent's legal representative"))
    summary.reconsider(event.stamp, event.agent, event.reference, given)


ACTIONS = {"file": file, "impose": impose, "pay_fine": pay_fine, "reconsider": reconsider}
