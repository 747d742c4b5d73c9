"""Recording what the CCV's broker bought and sold for a defaulter."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from django.db.models import QuerySet, Sum
from django.utils.translation import gettext as _

from ccvportal.common import audit, bulk
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.money import MAX_QUANTITY, MAX_TRADE_AMOUNT, money_text, share_out
from ccvportal.common.refusals import Refusal
from ccvportal.common.rows import Rows, Tally
from ccvportal.ledger.accounts import Account, Kind
from ccvportal.market.models import Security
from guarantees.models import Default
from settlement.defaults.estate import Estate
from settlement.defaults.rules import collateral_sold
from settlement.defaults.takeover import require_standing
from settlement.models import CloseOut

# Where a sale's shares come from when they are the open position, and no fund's collateral.
POSITION = Account("", Kind.SETTLEMENT)
REFERENCE_LENGTH = 200
COLUMNS = (
    *("security", "quantity", "proceeds", "fund_owner", "fund", "reference"),
    *("default", "state", "at", "author"),
)
# The column of a file that is blamed for each refusal.
BLAMED = {"bad_quantity": "quantity", "bad_amount": "amount", "answered_for": "quantity"}
# An execution's shares and proceeds, for the position and for each fund that it sells from.
Parts = dict[Account, tuple[int, int]]


def answered_for(default: Default) -> Refusal:
    message = _(
        "A clearing agent answers for the positions of %(agent)s, so the CCV does not take them over."
    )
    return Refusal("answered_for", message % {"agent": default.agent})


@dataclass(frozen=True)
class Execution:
    """A trade by the CCV's broker. ``quantity`` is negative for a sale, and ``amount`` is its total."""

    security: int
    key: str
    quantity: int
    amount: int
    reference: str = ""

    @property
    def proceeds(self) -> int:
        return -self.amount if self.quantity > 0 else self.amount


@dataclass(frozen=True)
class ExecutionRows(Rows):
    rows: dict[int, Execution]


class _Executions:
    """A defaulter's shares as each new execution leaves them. Nothing is written before ``save``."""

    def __init__(self, estate: Estate) -> None:
        self._left_over = Counter({row.security: row.left_over for row in estate.positions})
        self._pledged: dict[str, dict[Account, int]] = defaultdict(dict)
        for (fund, key), shares in estate.collateral.items():
            self._pledged[key][fund] = shares
        self._added: list[tuple[Execution, Parts]] = []

    def parts(self, execution: Execution) -> Parts:
        if execution.quantity > 0:
            return {POSITION: (execution.quantity, execution.proceeds)}
        pledged = {fund: shares for fund, shares in self._pledged[execution.key].items() if shares}
        sources = collateral_sold(-execution.quantity, max(self._left_over[execution.key], 0), pledged)
        rest = -execution.quantity - sum(sources.values())
        sources = ({POSITION: rest} if rest else {}) | sources
        return {fund: (-sources[fund], part) for fund, part in share_out(execution.amount, sources).items()}

    def add(self, default: Default, execution: Execution) -> int:
        """Take in an execution, and return its shares."""
        if not 0 < abs(execution.quantity) <= MAX_QUANTITY:
            message = _("Give from 1 to %(most)s shares, as a negative number for a sale.")
            raise Refusal("bad_quantity", message % {"most": f"{MAX_QUANTITY:,}"})
        if not 0 < execution.amount <= MAX_TRADE_AMOUNT:
            message = _("Give the execution's total, above zero and up to %(most)s.")
            raise Refusal("bad_amount", message % {"most": money_text(MAX_TRADE_AMOUNT)})
        parts = self.parts(execution)
        if POSITION in parts and not default.agent.clears:
            raise answered_for(default)
        for fund, (shares, _proceeds) in parts.items():
            if fund == POSITION:
                self._left_over[execution.key] += shares
            else:
                self._pledged[execution.key][fund] += shares
        self._added.append((execution, parts))
        return abs(execution.quantity)

    def save(self, stamp: Stamp, default: Default) -> int:
        """Write what was added, and return how many rows that made."""
        entered = (default.pk, CloseOut.State.RECORDED.value, bulk.instant(stamp.at), stamp.actor)
        rows = [
            (each.security, *figures, fund.owner, _kind(fund), each.reference[:REFERENCE_LENGTH], *entered)
            for each, parts in self._added
            for fund, figures in parts.items()
        ]
        bulk.insert_rows(CloseOut, COLUMNS, rows)
        terms = (
            {"security": one.key, "quantity": one.quantity, "amount": one.amount, "reference": one.reference}
            for one, _parts in self._added
        )
        subject, agent = str(default), default.agent.code
        audit.record_all(stamp, [("default.close_out", subject, agent, each) for each in terms])
        return len(rows)


def _kind(fund: Account) -> str:
    return "" if fund == POSITION else str(fund.kind)


def executions_for(estate: Estate, security: Security, quantity: int, amount: int) -> list[CloseOut]:
    """The unsaved rows of one execution: one for the position, and one for each fund that it sells from."""
    parts = _Executions(estate).parts(Execution(security.pk, security.key, quantity, amount))
    return [
        CloseOut(security=security, quantity=shares, proceeds=part, fund_owner=fund.owner, fund=_kind(fund))
        for fund, (shares, part) in parts.items()
    ]


@article("378", "453")
@locked
def record_executions(stamp: Stamp, default: Default, given: Iterable[Execution]) -> int:
    """Record executions in their order, and return how many rows that made."""
    require_standing(default)
    executions = _Executions(Estate.of(stamp.day, default))
    for execution in given:
        executions.add(default, execution)
    return executions.save(stamp, default)


@locked
def record_close_out(
    stamp: Stamp, default: Default, security: Security, quantity: int, amount: int, reference: str = ""
) -> list[CloseOut]:
    """Record an execution. ``quantity`` is negative for a sale, and ``amount`` is the total in centavos."""
    execution = Execution(security.pk, security.key, quantity, amount, reference)
    written = record_executions(stamp, default, [execution])
    return list(default.close_outs.order_by("-folio")[:written])[::-1]


def _by_reference(rows: QuerySet[CloseOut]) -> dict[str, set[tuple[int, int, int]]]:
    """The security, shares and proceeds under each reference, with an execution's parts put together."""
    found = defaultdict(set)
    sums = rows.values_list("reference", "security").annotate(Sum("quantity"), Sum("proceeds")).order_by()
    for reference, security, shares, proceeds in sums:
        found[reference].add((security, shares, proceeds))
    return found


@locked
def record_close_outs(stamp: Stamp, default: Default, given: ExecutionRows) -> Tally:
    """Record a file's executions in its order. One whose reference is there already is not counted again."""
    require_standing(default)
    executions, tally = _Executions(Estate.of(stamp.day, default)), Tally.of(given)
    recorded = _by_reference(default.close_outs.exclude(state=CloseOut.State.VOID))
    voided = _by_reference(default.close_outs.filter(state=CloseOut.State.VOID))
    for row, execution in given.rows.items():
        terms = (execution.security, execution.quantity, execution.proceeds)
        with tally.judging(row, BLAMED, "reference"):
            if terms in recorded[execution.reference]:
                tally.count(0)
            elif recorded[execution.reference]:
                message = _("This reference is recorded with other terms. Void that execution first.")
                raise Refusal("reference_used", message)
            elif terms in voided[execution.reference]:
                message = _("This execution was voided. If it is right after all, give it a new reference.")
                raise Refusal("reference_used", message)
            else:
                tally.count(executions.add(default, execution))
    tally.require_acceptable(given)
    executions.save(stamp, default)
    return tally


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
