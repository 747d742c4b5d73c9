"""Passing a defaulter's unpaid penalties and cash settlements to the clearing agent of their account.

The charge stays the defaulter's. Its clearing agent gets a charge of cover that answers for it, and what that
one pays goes through the defaulter's contributions to the first charge.
"""

from datetime import date, timedelta

from django.db.models import Exists, OuterRef, QuerySet
from django.utils.translation import gettext_noop

from ccvportal.agents.models import Suspension
from ccvportal.agents.suspensions import suspended_agents
from ccvportal.common import links
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.money import money_text
from ccvportal.common.outbox import Topic, draft, publish
from ccvportal.rulebook.calendar import business_calendar
from ccvportal.rulebook.parameters import parameters_on
from guarantees.calls.charges import NewCharge, collect, raise_charges, unpaid_charges
from guarantees.margin.rules.exposure import Positions
from guarantees.models import Call, Charge, Fund

COVER = Call.Concept.COVER


def charges_to_pass() -> QuerySet[Charge]:
    """What definitively suspended agents have no time left to pay, and no clearing agent is yet asked for."""
    running = Call.objects.open().filter(
        agent=OuterRef("agent"), concept=OuterRef("concept"), defaulted_at=None
    )
    return (
        unpaid_charges()
        .filter(due=True, agent__in=suspended_agents(Suspension.Kind.DEFINITIVE))
        .exclude(clearing_agent=None)
        .exclude(Exists(running))
        .exclude(Exists(unpaid_charges(COVER).filter(answers_for=OuterRef("pk"))))
        .select_related("clearing_agent")
    )


@article("367.01", "447.III")
def uncalled_charges_to_pass(day: date) -> QuerySet[Charge]:
    """Those that pass at 10:00 on that day with no call, since an agent in default gets none.

    A penalty collected this morning is not due until 12:00. It passes tomorrow, as a called one would.
    """
    since = business_calendar().add(day, -1)
    return charges_to_pass().exclude(concept=Call.Concept.PENALTY, raised_at__date__gte=since)


@article("342", "376.04")
@locked
def pass_to_clearing_agents(stamp: Stamp, charges: QuerySet[Charge], positions: Positions) -> None:
    """Take each charge from its clearing agent's cash excess, whatever the limit, and call the rest."""
    paid_before = dict(Charge.objects.filter(answers_for__in=charges).values_list("answers_for", "paid"))
    message = gettext_noop(
        "%(agent)s has not paid %(amount)s (%(concept)s), and %(clearer)s answers for it (article 342). "
        "It is taken from that one's cash excess, and the rest is called."
    )
    covers, notices = [], []
    for charge in charges:
        agent, clearer = charge.agent, charge.clearing_agent
        assert clearer is not None
        amount = paid_before.get(charge.pk, 0) + charge.unpaid
        through = Fund.CONTRIBUTIONS.account(agent.code)
        covers.append(NewCharge(f"passed/{charge.key}", COVER, clearer, through, amount, answers_for=charge))
        notices += draft(
            stamp,
            Topic.CALLS,
            "charge.passed",
            (agent.code, clearer.code),
            message,
            link=links.CHARGES,
            agent=agent,
            clearer=clearer,
            amount=money_text(charge.unpaid),
            concept=charge.concept.label,
        )
    publish(notices)
    raise_charges(stamp, covers)
    # A charge that passes later than 10:00 leaves the clearing agent as long to pay as any other.
    parameters = parameters_on(stamp.day)
    delay = max(stamp.at - parameters.instant("overnight_deadline_time"), timedelta(0))
    collect(stamp, COVER, positions, parameters.instant("cover_deadline_time") + delay)
