"""What staff enter before a cash settlement is final: expenses, and the next day's opening price."""

from django.utils.translation import gettext as _

from ccvportal.common import audit
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.money import MAX_TRADE_AMOUNT, money_text
from ccvportal.common.refusals import Refusal
from ccvportal.market.hours import trading_hours
from ccvportal.rulebook.calendar import business_calendar
from guarantees.models import Charge
from settlement.fails.cash_settlement.figures import latest_close, state_figures, unfinished, with_parties
from settlement.fails.cash_settlement.quotes import as_struck
from settlement.fails.cash_settlement.tenders import require_price
from settlement.fails.plausibility import Plausible
from settlement.models import CashSettlement


def _not_final(folio: int) -> CashSettlement:
    if (settlement := with_parties(unfinished().filter(folio=folio)).first()) is None:
        raise Refusal(
            "already_final", _("This cash settlement is final, and only a correction changes its figures.")
        )
    return settlement


def require_unpaid(settlement: CashSettlement) -> None:
    """A figure that is not final cannot fall below what a default has already paid of it."""
    if Charge.objects.filter(group=settlement.key, paid__gt=0).exists():
        message = _("This cash settlement has been paid from a default, so its total cannot fall.")
        raise Refusal("already_paid", message)


@article("376.01.III")
@locked
def add_expense(stamp: Stamp, folio: int, amount: int, description: str, *, confirmed: bool = False) -> None:
    """Add an expense of the CCV to what the late agents pay. A negative amount corrects an earlier one."""
    settlement = _not_final(folio)
    if not description.strip():
        raise Refusal("reason_required", _("Say what the expense was for."))
    if not amount or not 0 <= settlement.expenses + amount <= MAX_TRADE_AMOUNT:
        message = _(
            "Give an amount that leaves the expenses between zero and %(most)s. They stand at %(now)s."
        )
        values = {"most": money_text(MAX_TRADE_AMOUNT), "now": money_text(settlement.expenses)}
        raise Refusal("bad_amount", message % values)
    if amount < 0:
        require_unpaid(settlement)
    else:
        plausible = Plausible(stamp.day, confirmed=confirmed)
        plausible.require_expenses(settlement.expenses + amount, settlement.purchases)
    settlement.expense_items.create(amount=amount, description=description, author=stamp.actor, at=stamp.at)
    settlement.expenses += amount
    settlement.save(update_fields=["expenses"])
    audit.record(stamp, "cash_settlement.expense", folio, amount=amount, description=description)
    if settlement.state == CashSettlement.State.FIRST_FIGURE:
        state_figures(stamp, [settlement])


def checked_opening(
    stamp: Stamp, settlement: CashSettlement, price: int | None, plausible: Plausible
) -> int | None:
    """A typed opening price, for a share as it was struck."""
    day = business_calendar().add(settlement.date, 1)
    if stamp.at < trading_hours(day).opens:
        raise Refusal("too_early", _("The market has not opened yet on %(day)s.") % {"day": day})
    if price is None:
        return None
    require_price(price)
    price = as_struck({settlement.security_id: price}, settlement.date, day)[settlement.security_id]
    plausible.require_price(price, latest_close(settlement))
    return price


@locked
def record_opening(stamp: Stamp, folio: int, price: int | None, *, confirmed: bool = False) -> None:
    """Record the next day's opening price, or with None that the security did not open.

    Staff type it if the exchange's feed has not sent it. One far from the close must be
    ``confirmed``.
    """
    settlement = _not_final(folio)
    price = checked_opening(stamp, settlement, price, Plausible(stamp.day, confirmed=confirmed))
    settlement.opening_price, settlement.opening_by = price, stamp.actor
    settlement.save(update_fields=["opening_price", "opening_by"])
    audit.record(stamp, "cash_settlement.opening", folio, price=price)
