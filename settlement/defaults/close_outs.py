"""Recording what the CCV's broker bought and sold for a defaulter."""

from django.utils.translation import gettext as _

from ccvportal.common import audit
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.money import MAX_QUANTITY, MAX_TRADE_AMOUNT, money_text, share_out
from ccvportal.common.refusals import Refusal
from ccvportal.ledger.accounts import Account, Kind
from ccvportal.market.models import Security
from guarantees.models import Default
from settlement.defaults.estate import Estate
from settlement.defaults.rules import collateral_sold
from settlement.defaults.takeover import require_standing
from settlement.models import CloseOut

# Where a sale's shares come from when they are the open position, and no fund's collateral.
POSITION = Account("", Kind.SETTLEMENT)


def answered_for(default: Default) -> Refusal:
    message = _(
        "A clearing agent answers for the positions of %(agent)s, so the CCV does not take them over."
    )
    return Refusal("answered_for", message % {"agent": default.agent})


def _sources(estate: Estate, key: str, shares: int) -> dict[Account, int]:
    """How many shares of a sale come from the open position, and how many from each fund."""
    long = sum(max(row.left_over, 0) for row in estate.positions if row.security == key)
    pledged = {fund: count for (fund, asset), count in estate.collateral.items() if asset == key}
    sources = collateral_sold(shares, long, pledged)
    rest = shares - sum(sources.values())
    return ({POSITION: rest} if rest else {}) | sources


def executions_for(estate: Estate, security: Security, quantity: int, amount: int) -> list[CloseOut]:
    """The unsaved rows of one execution: one for the position, and one for each fund that it sells from."""
    if quantity > 0:
        return [CloseOut(security=security, quantity=quantity, proceeds=-amount)]
    sources = _sources(estate, security.key, -quantity)
    return [
        CloseOut(
            security=security,
            quantity=-sources[fund],
            proceeds=part,
            fund_owner=fund.owner,
            fund="" if fund == POSITION else fund.kind,
        )
        for fund, part in share_out(amount, sources).items()
    ]


@article("378", "453")
@locked
def record_close_out(
    stamp: Stamp, default: Default, security: Security, quantity: int, amount: int, reference: str = ""
) -> list[CloseOut]:
    """Record an execution. ``quantity`` is negative for a sale, and ``amount`` is the total in centavos."""
    require_standing(default)
    if not 0 < abs(quantity) <= MAX_QUANTITY:
        message = _("Give from 1 to %(most)s shares, as a negative number for a sale.")
        raise Refusal("bad_quantity", message % {"most": f"{MAX_QUANTITY:,}"})
    if not 0 < amount <= MAX_TRADE_AMOUNT:
        message = _("Give the execution's total, above zero and up to %(most)s.")
        raise Refusal("bad_amount", message % {"most": money_text(MAX_TRADE_AMOUNT)})
    rows = executions_for(Estate.of(stamp.day, default), security, quantity, amount)
    if not default.agent.clears and not all(row.fund for row in rows):
        raise answered_for(default)
    for row in rows:
        row.default, row.reference, row.at, row.author = default, reference[:200], stamp.at, stamp.actor
        row.save()
    terms = {"security": security.key, "quantity": quantity, "amount": amount, "reference": reference}
    audit.record(stamp, "default.close_out", default, agent=default.agent.code, **terms)
    return rows


@locked
def void_close_out(stamp: Stamp, execution: CloseOut, reason: str) -> None:
    """Set aside an execution that was entered by mistake, if the waterfall has not yet used it."""
    execution.refresh_from_db()
    if execution.state != CloseOut.State.RECORDED:
        raise Refusal("execution_closed", _("Only an execution that has not been applied can be voided."))
    if not reason.strip():
        raise Refusal("reason_required", _("Say what was wrong with it."))
    execution.state = CloseOut.State.VOID
    execution.save(update_fields=["state"])
    agent = execution.default.agent.code
    audit.record(stamp, "default.void_close_out", execution.folio, agent=agent, reason=reason)
