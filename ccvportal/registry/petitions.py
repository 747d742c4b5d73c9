"""What contracts, limit methods and limit requests share: a number, and one answer."""

from django.db.models import Model
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.agents.models import Agent
from ccvportal.common import audit
from ccvportal.common.clock import Stamp
from ccvportal.common.outbox import Topic, notify
from ccvportal.common.refusals import Refusal, require_reason
from ccvportal.registry.models.petitions import Decision, Petition


def next_number(model: type[Model], prefix: str) -> str:
    """The next serial number of a model's rows. They are never deleted, and the caller holds the lock."""
    return f"{prefix}-{model._default_manager.count() + 1:05}"


def require_pending(petition: Petition) -> None:
    petition.refresh_from_db()
    if not petition.is_pending:
        raise Refusal("already_decided", _("%(number)s has already been answered.") % {"number": petition})


def decide(
    stamp: Stamp,
    petition: Petition,
    subject: str,
    parties: list[Agent],
    link: str,
    *,
    approved: bool,
    answer: str,
) -> None:
    """Save the answer and tell the parties. ``subject`` begins the audit entry's and the notice's name."""
    if not approved:
        require_reason(answer)
    petition.status = Decision.APPROVED if approved else Decision.DECLINED
    petition.decided_on, petition.answer = stamp.day, answer
    petition.save()
    kind = f"{subject}.{petition.status}"
    audit.record(stamp, kind, petition, agent=parties[0].code, answer=answer)
    if approved:
        message = gettext_noop("The request %(number)s was approved. %(reason)s")
    else:
        message = gettext_noop("The request %(number)s was declined: %(reason)s")
    codes = [party.code for party in parties]
    notify(stamp, Topic.REGISTRY, kind, codes, message, link=link, number=petition, reason=answer)
