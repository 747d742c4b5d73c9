"""Correcting the prices or the expenses of a cash settlement, before or after it has been paid."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.common import audit, bulk, links
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.money import MAX_TRADE_AMOUNT, money_text
from ccvportal.common.outbox import Topic, draft, publish
from ccvportal.common.refusals import Refusal
from ccvportal.ledger.posting import Move, post
from ccvportal.rulebook.calendar import business_calendar
from ccvportal.rulebook.parameters import parameters_on
from guarantees.calls.debts import owe
from guarantees.calls.restating import restate_charge, restate_debt
from guarantees.models import Debt
from settlement.fails import recovery
from settlement.fails.cash_settlement import entries, figures, quotes
from settlement.fails.cash_settlement.acceptance import terms_digest
from settlement.fails.cash_settlement.figures import CONCEPT, settler
from settlement.fails.cash_settlement.rules.methods import Method, Quote
from settlement.fails.cash_settlement.rules.responses import Response
from settlement.fails.cash_settlement.tenders import require_price
from settlement.fails.plausibility import Plausible
from settlement.models import CashSettlement, CashSettlementParty
from settlement.words import Blame

State = CashSettlement.State
MESSAGES = {
    Blame.LATE: gettext_noop(
        "Cash settlement %(folio)s is corrected: %(agent)s pays %(after)s instead of %(before)s. %(reason)s"
    ),
    Blame.AFFECTED: gettext_noop(
        "Cash settlement %(folio)s is corrected: %(agent)s gets %(after)s instead of %(before)s, and must "
        "accept the new terms. %(reason)s"
    ),
}


@dataclass(frozen=True)
class Changes:
    """What staff put right. What is left out stays. ``reload_prices`` takes the bars as now stored."""

    opening_price: int | None = None
    did_not_open: bool = False
    tender_price: int | None = None
    no_tender: bool = False
    expenses: int | None = None
    reload_prices: bool = False
    confirmed: bool = False


class Inputs(NamedTuple):
    """The figures that a correction can change, and the total that they give."""

    reference_price: int | None
    tender_price: int | None
    opening_price: int | None
    expenses: int
    total: int

    @classmethod
    def of(cls, row: CashSettlement) -> "Inputs":
        return cls(row.reference_price, row.quote["tender"], row.opening_price, row.expenses, row.total or 0)


class Correction(NamedTuple):
    """A cash settlement as it would be, and each party whose amount changes, with its old one."""

    settlement: CashSettlement
    before: Inputs
    changed: list[tuple[CashSettlementParty, int]]


def _new_quote(settlement: CashSettlement, changes: Changes, plausible: Plausible) -> Quote:
    quote, security = Quote.read(settlement.quote), settlement.security_id
    if changes.reload_prices:
        fresh = quotes.quotes_at(parameters_on(settlement.date).instant("closing_time"), [security])
        quote = replace(fresh.get(security, quote), tender=quote.tender)
    if changes.tender_price is not None:
        require_price(changes.tender_price)
        plausible.require_price(changes.tender_price, quote.base)
        return replace(quote, tender=changes.tender_price)
    return replace(quote, tender=None) if changes.no_tender else quote


def _set_opening(stamp: Stamp, settlement: CashSettlement, changes: Changes, plausible: Plausible) -> None:
    if settlement.quote["method"] != Method.TRUE_RANGE:
        return
    if changes.opening_price is not None or changes.did_not_open:
        settlement.opening_price = entries.checked_opening(
            stamp, settlement, changes.opening_price, plausible
        )
        settlement.opening_by = stamp.actor
    elif changes.reload_prices and settlement.state == State.FINAL and not settlement.opening_by:
        day, security = business_calendar().add(settlement.date, 1), settlement.security_id
        settlement.opening_price = quotes.openings(settlement.date, day, [security]).get(security)
        if settlement.opening_price:
            plausible.require_price(settlement.opening_price, figures.latest_close(settlement))


def work_out_correction(stamp: Stamp, folio: int, changes: Changes) -> Correction:
    """What these changes would do. Nothing is written."""
    settlement = figures.with_parties(CashSettlement.objects.filter(folio=folio)).get()
    if settlement.state == State.STRUCK:
        raise Refusal("no_figure", _("This cash settlement has no figure to correct yet."))
    before, amounts = Inputs.of(settlement), {party: party.amount or 0 for party in settlement.parties.all()}
    plausible = Plausible(stamp.day, confirmed=changes.confirmed)
    settlement.quote = _new_quote(settlement, changes, plausible).stored()
    _set_opening(stamp, settlement, changes, plausible)
    if changes.expenses is not None:
        if not 0 <= changes.expenses <= MAX_TRADE_AMOUNT:
            message = _("The expenses are from zero to %(most)s.")
            raise Refusal("bad_amount", message % {"most": money_text(MAX_TRADE_AMOUNT)})
        plausible.require_expenses(changes.expenses, settlement.purchases)
        settlement.expenses = changes.expenses
    figures.work_out(settlement)
    changed = [(party, amount) for party, amount in amounts.items() if party.amount != amount]
    if not changed and Inputs.of(settlement) == before:
        raise Refusal("nothing_to_correct", _("That changes none of its figures."))
    return Correction(settlement, before, changed)


def _restate_expenses(stamp: Stamp, settlement: CashSettlement) -> None:
    """The capital is the CCV's own, so it returns at once what it was overpaid."""
    new = figures.expenses_of(settlement)
    if (debt := Debt.objects.filter(key=new.key).first()) is None:
        owe(stamp, [new])
        return
    post(stamp, CONCEPT.value, [Move(new.target, new.source, max(debt.paid - new.amount, 0))])
    debt.amount, debt.paid = new.amount, min(debt.paid, new.amount)
    debt.save(update_fields=["amount", "paid"])


def _move_money(stamp: Stamp, correction: Correction) -> None:
    settlement, final = correction.settlement, correction.settlement.state == State.FINAL
    for party, before in correction.changed:
        if party.role == Blame.LATE:
            if not final and (party.amount or 0) < before:
                entries.require_unpaid(settlement)
            restate_charge(stamp, figures.charge_of(party))
        elif final:
            restate_debt(stamp, figures.debt_of(party), settler(party), CONCEPT)
    if final:
        keys = [party.key for party, _before in correction.changed]
        _restate_expenses(stamp, settlement)
        recovery.recover_from_settlement_accounts(stamp, keys)
        recovery.settle_corrected(stamp, CONCEPT, keys)


def _tell(stamp: Stamp, correction: Correction, reason: str) -> None:
    """Tell each party whose amount changed. That closes its review, and voids its acceptance or refusal."""
    folio, notices = correction.settlement.folio, []
    for party, before in correction.changed:
        party.responses.create(
            kind=Response.RESTATED, text=reason, author=stamp.actor, at=stamp.at, digest=terms_digest(party)
        )
        to = (party.account.agent.code, settler(party).code)
        values: dict[str, Any] = {"before": money_text(before), "after": money_text(party.amount or 0)}
        values |= {
            "folio": folio,
            "agent": to[0],
            "reason": reason,
            "link": links.CASH_SETTLEMENT.format(folio),
        }
        notices += draft(stamp, Topic.FAILS, "cash_settlement.corrected", to, MESSAGES[party.role], **values)
    publish(notices)


@article("375", "376.01")
@locked
def correct_cash_settlement(stamp: Stamp, folio: int, changes: Changes, reason: str) -> Correction:
    """Work the figure out again, and refund, recover, collect or pay each difference."""
    if not reason.strip():
        raise Refusal("reason_required", _("Write the reasons."))
    correction = work_out_correction(stamp, folio, changes)
    settlement, by = correction.settlement, {"author": stamp.actor, "at": stamp.at}
    settlement.save()
    bulk.save_fields(list(settlement.parties.all()), ["amount", "market_risk", "opening_adjustment"])
    if more := settlement.expenses - correction.before.expenses:
        settlement.expense_items.create(amount=more, description=reason, **by)
    inputs: dict[str, Any] = {"before": correction.before._asdict(), "after": Inputs.of(settlement)._asdict()}
    settlement.corrections.create(reason=reason, **inputs, **by)
    audit.record(stamp, "cash_settlement.correct", folio, reason=reason, **inputs)
    _move_money(stamp, correction)
    _tell(stamp, correction, reason)
    return correction
