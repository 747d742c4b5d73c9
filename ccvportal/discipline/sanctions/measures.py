"""A measure: fixing its amount, what its service sets running, its payment and its refund."""

from datetime import date
from fractions import Fraction
from typing import Any, NamedTuple

from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.agents.models import Agent
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.money import money_text
from ccvportal.common.outbox import THE_MARKET, Topic, notify
from ccvportal.common.refusals import Refusal
from ccvportal.common.roles import Role
from ccvportal.custody.expectations.expecting import Cause, expect
from ccvportal.discipline.cases.rules import Term
from ccvportal.discipline.cases.stages import ENDED
from ccvportal.discipline.cases.terms import PAYMENT, REVOCATION
from ccvportal.discipline.models import Case, Entry, Measure
from ccvportal.discipline.sanctions.catalogue import MeasureType
from ccvportal.discipline.sanctions.payments import fine_payments
from ccvportal.discipline.sanctions.rules import refund_interest
from ccvportal.discipline.surveillance.duties import LIMIT_CORRECTION, escalations, escalations_under
from ccvportal.discipline.surveillance.filings import open_filing
from ccvportal.ledger.accounts import OUTSIDE, RESERVE, Account, Kind
from ccvportal.ledger.balances import balance
from ccvportal.ledger.posting import Move, post
from ccvportal.rulebook.calendar import business_calendar
from ccvportal.rulebook.parameters import parameters_on
from guarantees.calls.debts import NewDebt, owe
from guarantees.models import Debt

AUTHORITIES = (Role.EXCHANGE, Role.AUTHORITY)
# A warning for this infraction gives the agent five business days to correct the limit (604.01.III).
LOW_LIMIT = "602.III"


class Revocation(NamedTuple):
    agent_id: int
    effective_on: date
    case_number: str


def revocations() -> list[Revocation]:
    """Type D measures that were served. Each takes effect on the next business day (612)."""
    rows = Measure.objects.exclude(effective_on=None).order_by("effective_on", "id")
    return [Revocation(*row) for row in rows.values_list("case__agent_id", "effective_on", "case__number")]  # type: ignore[arg-type]


def unit_on(day: date) -> tuple[str, int]:
    """The unit of a fine, and its centavos, on the day of a breach."""
    parameters = parameters_on(day)
    unit = parameters.text("fine_unit")
    return unit, parameters.integer(unit)


def next_escalation(case: Case) -> tuple[str, Term] | None:
    """The infraction that follows if the agent still does not comply, and its term from this notice."""
    if case.infraction == LOW_LIMIT:
        return escalations(LOW_LIMIT)[0]
    return escalations_under(case.filing.duty).get(case.infraction) if case.filing else None


def create_measure(case: Case) -> dict[str, Any]:
    """Create a case's measure, and return what its letter warns of (604.06.IV)."""
    unit, value = unit_on(case.deadline)
    Measure.objects.create(case=case, days=case.days, unit=unit, unit_value=value)
    escalation = next_escalation(case)
    if not escalation or (case.filing and case.filing.delivered_at):
        return {}
    return {"next_infraction": escalation[0], "next_term": [escalation[1].length, escalation[1].unit.value]}


@article("611", "612", "2013.IX", "6011")
def serve(stamp: Stamp, case: Case) -> None:
    """Start what runs from a measure's notice, and report the measure to the exchanges and authorities."""
    measure, calendar = case.measure, business_calendar()
    measure.served_at = stamp.at
    measure.pay_by = PAYMENT.last_day(stamp.day, calendar) if measure.amount else None
    if case.infraction == LOW_LIMIT:
        open_filing(stamp, case.agent, LIMIT_CORRECTION.code, stamp.day)
    elif escalation := next_escalation(case):
        measure.remedy_by, measure.remedy_watched = escalation[1].last_day(stamp.day, calendar), True
    if case.type == MeasureType.D:
        measure.effective_on = REVOCATION.last_day(stamp.day, calendar)
        message = gettext_noop(
            "%(agent)s loses its authorisation or accreditation from %(day)s (article 6011)."
        )
        notify(
            stamp,
            Topic.REGISTRY,
            "measure.revocation",
            THE_MARKET,
            message,
            agent=case.agent,
            day=measure.effective_on,
        )
    measure.save()
    message = gettext_noop(
        "A type %(type)s measure under %(code)s was imposed on %(agent)s. Fine: %(amount)s."
    )
    _report(stamp, case, "measure.imposed", message)


def serve_reconsideration(stamp: Stamp, case: Case) -> None:
    measure = case.measure
    if measure.outstanding > 0:
        measure.pay_by = PAYMENT.last_day(stamp.day, business_calendar())
        measure.save()
    if measure.revoked:
        message = gettext_noop("The measure under %(code)s against %(agent)s was revoked on reconsideration.")
    else:
        message = gettext_noop("After reconsideration, the fine under %(code)s on %(agent)s is %(amount)s.")
    _report(stamp, case, "measure.reconsidered", message)


def _report(stamp: Stamp, case: Case, kind: str, message: str) -> None:
    values = {"type": case.type, "code": case.infraction, "amount": money_text(case.measure.amount)}
    notify(stamp, Topic.SANCTIONS, kind, AUTHORITIES, message, agent=case.agent, **values)


def check_payment(amount: int, owed: int) -> None:
    if not 0 < amount <= owed:
        message = _("A payment is above zero and at most the %(owed)s still owed (article 611).")
        raise Refusal("bad_amount", message % {"owed": money_text(owed)})


@article("611")
def pay(stamp: Stamp, measure: Measure, amount: int) -> None:
    check_payment(amount, measure.outstanding)
    measure.paid += amount
    measure.save()
    # The books are open to auditors, so the posting names neither the case nor the agent.
    posting = post(stamp, "fine", [Move(OUTSIDE, RESERVE, amount)])
    expect(stamp, posting, Cause.FINE, sender=measure.case.agent)


@article("619")
def refund(stamp: Stamp, measure: Measure, yearly_rate: Fraction) -> dict[str, int]:
    principal = -measure.outstanding
    interest = refund_interest(principal, fine_payments(measure.case), yearly_rate, stamp.day)
    # What the reserve cannot pay stays as a debt, which staff and the agent must be able to follow.
    # So the debt names the agent only when there is such a remainder.
    creditor = measure.case.agent if balance(RESERVE) < principal + interest else None
    key = f"fine_refund/{Debt.objects.filter(concept='fine_refund').count() + 1}"
    payee = Account(measure.case.agent.code, Kind.OUTSIDE)
    owe(stamp, [NewDebt(key, "fine_refund", creditor, RESERVE, payee, principal + interest)])
    measure.paid -= principal
    measure.save()
    return {"amount": principal, "interest": interest}


@article("625")
def has_open_matters(agent: Agent) -> bool:
    """Whether an agent owes a fine or costs, or was served with a case that is still undecided.

    The agent and operations see the answer, so a case counts for nothing until it is served.
    """
    served = Entry.objects.filter(action__in=("acknowledge", "record_delivery", "record_refusal"))
    cases = Case.objects.filter(agent=agent, pk__in=served.values("case")).select_related("measure")
    return any(
        case.state not in ENDED | {"to_publish"} or case.conditions() & {"unpaid", "costs_unpaid"}
        for case in cases
    )
