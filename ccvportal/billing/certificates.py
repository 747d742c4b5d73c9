"""The four certificates of article 804.I, drawn from the books."""

from collections.abc import Iterator
from itertools import islice

from django.db.models import Count, Sum
from django.utils.translation import gettext as _

from ccvportal.billing.models import DocumentRequest
from ccvportal.common.articles import article
from ccvportal.common.money import CASH, money_text
from ccvportal.common.pdf import Letter
from ccvportal.common.refusals import Refusal
from ccvportal.ledger import accounts
from ccvportal.ledger.balances import transfers_of
from settlement.models import Fail, Movement, Trade
from settlement.words import Blame, Outcome, Side, Status

Kind = DocumentRequest.Kind
MAX_ROWS = 2000
# A header, and then its rows. The last two columns are figures.
Table = Iterator[tuple[object, ...]]


def _trades(request: DocumentRequest) -> Table:
    yield _("Date"), _("Side"), _("Trades"), _("Amount")
    trades = Trade.objects.made_between(request.first_day, request.last_day).exclude(
        detour__status=Status.CANCELLED
    )
    rows = []
    for party, side in (("buyer", Side.BUY), ("seller", Side.SELL)):
        days = trades.filter(**{f"{party}__agent": request.agent}).values_list("trade_date")
        for day, count, amount in days.annotate(count=Count("id"), sum=Sum("amount")):
            rows.append((day, str(side.label), f"{count:,}", money_text(int(amount))))
    yield from sorted(rows)


def _settled(request: DocumentRequest) -> Table:
    yield _("Date"), _("Security"), _("Concept"), _("Shares"), _("Amount")
    moved = Movement.objects.filter(
        account__agent=request.agent, date__range=(request.first_day, request.last_day)
    )
    keys = ("date", "security__key", "kind", "run__side")
    sums = moved.values_list(*keys).annotate(shares=Sum("quantity"), sum=Sum("amount")).order_by(*keys)
    for day, security, kind, _side, shares, amount in sums[: MAX_ROWS + 1]:
        yield day, security or CASH, Outcome(kind).label, f"{shares:,}", money_text(int(amount))


def _collateral(request: DocumentRequest) -> Table:
    yield _("Date"), _("Account"), _("Security"), _("Shares"), _("Amount")
    for fund in (accounts.Kind.CONTRIBUTIONS, accounts.Kind.CLEARING_FUND):
        account = accounts.Account(request.agent.code, fund)
        transfers = transfers_of(account).filter(posting__date__range=(request.first_day, request.last_day))
        for row in transfers.select_related("posting").order_by("id")[: MAX_ROWS + 1]:
            amount = row.amount if (row.target_owner, row.target_kind) == account else -row.amount
            figures = ("", money_text(amount)) if row.asset == CASH else (f"{amount:,}", "")
            yield row.posting.date, fund.label, row.asset, *figures


def _late(request: DocumentRequest) -> Table:
    yield _("Date"), _("Security"), _("Due date"), _("Shares"), _("Amount")
    days = (request.first_day, request.last_day)
    late = Fail.objects.filter(account__agent=request.agent, role=Blame.LATE, date__range=days).order_by("id")
    rows = late.values_list("date", "security__key", "due", "quantity", "amount")
    for day, security, due, shares, amount in rows[: MAX_ROWS + 1]:
        yield day, security or CASH, due, f"{shares:,}", money_text(amount)


TABLES = {Kind.TRADES: _trades, Kind.SETTLED: _settled, Kind.COLLATERAL: _collateral, Kind.LATE: _late}


@article("804.I")
def certificate_table(request: DocumentRequest) -> list[tuple[object, ...]]:
    if not request.is_certificate:
        raise Refusal("file_required", _("Attach the historical statement or report."))
    table = list(islice(TABLES[request.kind](request), MAX_ROWS + 2))
    if len(table) > MAX_ROWS + 1:
        message = _("A certificate lists at most 2,000 rows. Attach an export, or ask for a shorter period.")
        raise Refusal("certificate_too_long", message)
    return table


def certificate(request: DocumentRequest) -> bytes:
    header, *rows = certificate_table(request)
    letter = Letter(request.get_kind_display(), reference=request)
    agent = f"{request.agent.name} ({request.agent})"
    letter.facts([(_("Agent"), agent), (_("From"), request.first_day), (_("To"), request.last_day)])
    if rows:
        letter.paragraph(_("The CCV certifies that its books show the following for this period."))
        letter.table(header, rows, right=[len(header) - 2, len(header) - 1])
    else:
        letter.paragraph(_("The CCV certifies that its books show none in this period."))
    return letter.note(_("Issued under article 804.I of the Manual.")).render()
