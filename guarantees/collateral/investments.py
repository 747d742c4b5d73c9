"""What the funds earn, and pledged securities that mature."""

from collections import Counter
from datetime import date

from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.agents.models import Agent
from ccvportal.common import audit, links
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.money import CASH, asset_text, cost, money_text, share_out
from ccvportal.common.outbox import STAFF, Topic, notify
from ccvportal.common.refusals import Refusal
from ccvportal.custody.expectations.expecting import Cause, expect
from ccvportal.custody.instructions.words import Kind as Instructed
from ccvportal.custody.instructions.writing import Outflow, send_out
from ccvportal.ledger.accounts import OUTSIDE
from ccvportal.ledger.models import Balance
from ccvportal.ledger.posting import Move, post
from ccvportal.market.models import Security
from guarantees.calls.call_book import CallBook
from guarantees.collateral.movement_checks import check_amount
from guarantees.models import Fund, Yield


@locked
def record_yield(stamp: Stamp, day: date, amount: int, reference: str, *, replace: bool = False) -> Yield:
    """Record a day's yield. Until it is shared out, a second figure may ``replace`` the first."""
    check_amount(CASH, amount)
    if day > stamp.day:
        raise Refusal(
            "future_date", _("Yield is recorded once it has been earned: give today or an earlier day.")
        )
    if Yield.objects.filter(date=day).exclude(credited_at=None).exists():
        raise Refusal(
            "already_credited", _("The yield of %(day)s has already been shared out.") % {"day": day}
        )
    if (earlier := Yield.objects.filter(date=day).first()) and not replace:
        message = _(
            "%(day)s already has a yield of %(amount)s (%(reference)s). Give the day's total, and say that "
            "it replaces that figure."
        )
        values = {"day": day, "amount": money_text(earlier.amount), "reference": earlier.reference}
        raise Refusal("already_recorded", message % values)
    figures = {"amount": amount, "reference": reference, "author": stamp.actor}
    row, _created = Yield.objects.update_or_create(date=day, defaults=figures)
    audit.record(
        stamp, "yield.record", day, amount=amount, reference=reference, replaced=earlier and earlier.amount
    )
    return row


def cash_by_agent() -> Counter[str]:
    """Each agent's cash in both funds, by which yield is shared."""
    cash: Counter[str] = Counter()
    for held in Balance.objects.filter(kind__in=Fund.values, asset=CASH, amount__gt=0):
        cash[held.owner] += held.amount
    return cash


@article("439")
@locked
def credit_yield(stamp: Stamp) -> int:
    """Share earlier days' yield by each agent's cash in both funds, and return how many days that was."""
    if not (waiting := list(Yield.objects.filter(credited_at=None, date__lt=stamp.day).order_by("date"))):
        return 0
    if not (cash := cash_by_agent()):
        return 0
    ids, book = dict(Agent.objects.values_list("code", "id")), CallBook(stamp)
    for row in waiting:
        shares = share_out(row.amount, cash)
        moves = [Move(OUTSIDE, Fund.CONTRIBUTIONS.account(code), share) for code, share in shares.items()]
        posting = post(stamp, "yield", moves, key=f"yield/{row.date}", reference=str(row.date))
        expect(stamp, posting, Cause.YIELD, reference=row.reference)
        for code, share in shares.items():
            book.credit_contributions(ids[code], share)
        row.credited_at = stamp.at
        row.save()
    book.save()
    return len(waiting)


@article("409")
@locked
def redeem_matured(stamp: Stamp) -> int:
    """Put the proceeds of each matured security in the fund that held it, and return how many holdings."""
    matured = Security.objects.filter(matures_on__lte=stamp.day)
    held = Balance.objects.filter(kind__in=Fund.values, asset__in=matured.values("key"), amount__gt=0)
    rows = list(held.order_by("owner", "kind", "asset"))
    prices = dict(matured.values_list("key", "redemption_price")) if rows else {}
    for key in sorted({row.asset for row in rows if prices[row.asset] is None}):
        message = gettext_noop(
            "%(security)s has matured in the funds, but has no redemption price. Enter it."
        )
        notify(stamp, Topic.OPERATIONS, "collateral.unpriced", STAFF, message, security=key)
    redeemed = [(row, cost(row.amount, price)) for row in rows if (price := prices[row.asset]) is not None]
    for row, proceeds in redeemed:
        account = Fund(row.kind).account(row.owner)
        handed_in = Outflow(Instructed.MATURITY, account, row.amount, row.asset)
        posting = send_out(
            stamp, "maturity", [handed_in, Move(OUTSIDE, account, proceeds)], reference=row.asset
        )
        expect(stamp, posting, Cause.MATURITY)
        notify(
            stamp,
            Topic.COLLATERAL,
            "collateral.matured",
            row.owner,
            gettext_noop("%(holding)s matured, and %(amount)s took its place in your %(fund)s."),
            link=links.GUARANTEE_STATEMENT,
            holding=asset_text(row.asset, row.amount),
            amount=money_text(proceeds),
            fund=Fund(row.kind).label,
        )
    return len(redeemed)


@locked
def set_maturity(
    stamp: Stamp,
    security: Security,
    matures_on: date | None,
    price: int | None,
    *,
    already_matured: bool = False,
) -> None:
    """Set when a security matures, and its redemption price in millionths. With no date it never does."""
    if matures_on and matures_on < stamp.day and matures_on != security.matures_on and not already_matured:
        message = _(
            "%(day)s has passed, so the next opening would redeem every pledged share. Check the year, or "
            "confirm that it has matured."
        )
        raise Refusal("past_date", message % {"day": matures_on})
    security.matures_on, security.redemption_price = matures_on, price if matures_on else None
    security.save(update_fields=["matures_on", "redemption_price"])
    audit.record(stamp, "maturity.set", security, matures_on=matures_on, price=price)
