"""Clearing fund and restitution calls that were not met in their 48 hours."""

from django.utils.translation import gettext_noop

from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp, instant_text, local
from ccvportal.common.money import money_text
from ccvportal.discipline.cases.breaches import Evidence, propose
from ccvportal.discipline.models import Case
from guarantees.models import Call

INFRACTIONS: dict[str, str] = {Call.Concept.CLEARING_FUND: "604.02.I", Call.Concept.RESTITUTION: "604.02.II"}


def call_evidence(call: Call) -> Evidence:
    return [
        (gettext_noop("Call number"), call.folio),
        (gettext_noop("Amount called"), money_text(call.issued_amount)),
        (gettext_noop("Issued at"), instant_text(call.issued_at)),
        (gettext_noop("The term ended at"), instant_text(call.due_at)),
    ]


@article("604.02.I", "604.02.II")
def propose_missed(stamp: Stamp) -> None:
    """Propose a breach for each such call.

    Paying in the 10 hours that follow avoids the suspension, but not the measure (433). The caller holds the
    lock.
    """
    missed = Call.objects.filter(concept__in=INFRACTIONS, missed_at__lte=stamp.at).select_related("agent")
    calls = {f"call/{call.folio}": call for call in missed.order_by("folio")}
    known = set(Case.objects.filter(key__in=calls).values_list("key", flat=True))
    for key, call in calls.items():
        if key not in known:
            day = local(call.due_at).date()
            propose(stamp, call.agent, INFRACTIONS[call.concept], day, key=key, evidence=call_evidence(call))
