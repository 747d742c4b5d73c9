"""Telling the agents how the Risk Committee has decided to invest the funds' cash."""

from datetime import date, time

from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.common import audit, links
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp, instant
from ccvportal.common.lock import locked
from ccvportal.common.outbox import ALL_AGENTS, Topic, notify
from ccvportal.common.refusals import Refusal
from ccvportal.common.roles import Role
from ccvportal.rulebook.calendar import business_calendar
from ccvportal.rulebook.date_checks import require_near, require_past
from guarantees.models import InvestmentSession

TERM_IN_BUSINESS_DAYS = 5


@article("437")
def last_day_to_publish(session: InvestmentSession) -> date:
    return business_calendar().add(session.held_on, TERM_IN_BUSINESS_DAYS)


def _tell(
    stamp: Stamp, session: InvestmentSession, kind: str, message: str, *to: str, due: bool = False
) -> None:
    last_day = last_day_to_publish(session)
    notify(
        stamp,
        Topic.RULES,
        f"investment.{kind}",
        (Role.RISK, *to),
        message,
        subject=f"investment/{session}",
        link=links.INVESTMENT_DECISIONS,
        deadline=instant(last_day, time(23, 59)) if due else None,
        day=session.held_on,
        last_day=last_day,
    )


@locked
def record_session(stamp: Stamp, held_on: date, minute: str) -> InvestmentSession:
    """Note that the Committee has met, which starts the term."""
    require_past(stamp, held_on)
    require_near(stamp, held_on)
    if InvestmentSession.objects.filter(held_on=held_on, published_at=None).exists():
        raise Refusal("already_recorded", _("The session of %(day)s is already recorded.") % {"day": held_on})
    session = InvestmentSession.objects.create(held_on=held_on, minute=minute, author=stamp.actor)
    audit.record(stamp, "investment.session", session, held_on=held_on, minute=minute)
    message = gettext_noop(
        "The agents must be told the investment decisions of %(day)s by %(last_day)s (437)."
    )
    _tell(stamp, session, "due", message, due=True)
    return session


def _require_unpublished(session: InvestmentSession) -> None:
    session.refresh_from_db()
    if session.published_at:
        message = _("The agents have been told these decisions. To correct them, record the session again.")
        raise Refusal("already_published", message)


@locked
def discard_session(stamp: Stamp, session: InvestmentSession) -> None:
    _require_unpublished(session)
    audit.record(stamp, "investment.discard", session, held_on=session.held_on, minute=session.minute)
    _tell(stamp, session, "discarded", gettext_noop("The session of %(day)s was entered by mistake."))
    session.delete()


@article("437")
@locked
def publish_decisions(stamp: Stamp, session: InvestmentSession, decisions: str) -> None:
    """Tell every agent. After the term it is still done, and shows as late."""
    _require_unpublished(session)
    if not decisions.strip():
        raise Refusal("reason_required", _("Say what the Committee decided."))
    session.decisions, session.published_at = decisions.strip(), stamp.at
    session.save()
    audit.record(stamp, "investment.publish", session, held_on=session.held_on, decisions=session.decisions)
    message = gettext_noop("On %(day)s the Risk Committee decided how the funds' cash is invested.")
    _tell(stamp, session, "published", message, ALL_AGENTS, Role.OPERATIONS)
