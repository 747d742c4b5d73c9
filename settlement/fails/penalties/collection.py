"""Collecting and paying penalties at the next opening, and waiving one."""

from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.common import audit, links
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.outbox import Topic, notify
from ccvportal.common.refusals import Refusal
from ccvportal.ledger.accounts import RESERVE, Account, Kind
from ccvportal.rulebook.parameters import parameters_on
from guarantees.calls.call_book import CallBook
from guarantees.calls.charges import collect, collectable
from guarantees.calls.debts import NewDebt, owe, pay_debts
from guarantees.calls.restating import restate_charge
from guarantees.models import Call, Charge
from settlement.fails.penalties.accrual import charge_of, told_of
from settlement.models import Penalty
from settlement.positions.for_margin import open_positions
from settlement.words import Blame

CONCEPT = Call.Concept.PENALTY


def debt_of(penalty: Penalty) -> NewDebt:
    """The debt through which the reserve pays an affected agent its penalty."""
    agent = penalty.account.agent
    contributions = Account(agent.code, Kind.CONTRIBUTIONS)
    return NewDebt(penalty.key, CONCEPT, agent, RESERVE, contributions, penalty.amount or 0)


@article("366.II", "367.01", "426", "CCV-CR-NA-02/04")
@locked
def apply_penalties(stamp: Stamp) -> dict[str, int]:
    """Move the late agents' penalties to the reserve, and pay the affected agents from it.

    A penalty is taken from the agent's cash excess, and what that lacks is called.
    """
    if collectable(CONCEPT):
        collect(stamp, CONCEPT, open_positions(), parameters_on(stamp.day).instant("penalty_deadline_time"))
    rows = Penalty.objects.filter(state=Penalty.State.WORKED_OUT)
    affected = list(rows.filter(role=Blame.AFFECTED).prefetch_related("account__agent").order_by("folio"))
    if not (applied := rows.update(state=Penalty.State.APPLIED)):
        return {}
    owe(stamp, map(debt_of, affected))
    return {"applied": applied}


@locked
def waive_penalty(stamp: Stamp, folio: int, reason: str) -> Penalty:
    """Waive a late agent's penalty. The reserve refunds it, and the affected agents keep theirs."""
    penalty = Penalty.objects.select_related("account__agent").get(folio=folio)
    if not reason.strip():
        raise Refusal("reason_required", _("Give the reason for the waiver."))
    if penalty.role != Blame.LATE:
        raise Refusal("not_waivable", _("The CCV owes this penalty, so it cannot waive it."))
    if penalty.state == Penalty.State.WAIVED:
        raise Refusal("already_waived", _("This penalty has been waived already."))
    penalty.state, penalty.waiver_reason = Penalty.State.WAIVED, reason
    penalty.waived_at, penalty.waived_by = stamp.at, stamp.actor
    penalty.save()
    if Charge.objects.filter(key=penalty.key).exists():
        restate_charge(stamp, charge_of(penalty, 0))
        CallBook(stamp).save()
        pay_debts(stamp)
    agent = penalty.account.agent.code
    audit.record(stamp, "penalty.waive", folio, agent=agent, amount=penalty.amount, reason=reason)
    message = gettext_noop("Penalty %(folio)s has been waived: %(reason)s")
    values = {"folio": folio, "reason": reason, "link": links.PENALTY.format(folio)}
    notify(stamp, Topic.PENALTIES, "penalty.waived", told_of(penalty), message, **values)
    return penalty
