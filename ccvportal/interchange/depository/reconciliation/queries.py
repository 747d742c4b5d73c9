"""Reading statements and breaks."""

from collections import Counter
from datetime import date
from typing import Any

from django.db.models import F, Max, QuerySet, Sum

from ccvportal.common.models import Installation
from ccvportal.custody.locations.rules import Place
from ccvportal.interchange.depository.reconciliation.rules.causes import PASSING
from ccvportal.interchange.models import Break, DepositoryStatement, Receipt
from ccvportal.ledger.accounts import OUTSIDE, Kind
from ccvportal.ledger.balances import holdings, transfers_of
from ccvportal.ledger.models import Transfer
from ccvportal.rulebook.calendar import business_calendar


def held_at_end_of(day: date) -> Counter[str]:
    """All that the books say the CCV held, in every account: what it holds now, less what came later."""
    held = Counter({asset: -amount for asset, amount in holdings(OUTSIDE).items()})
    later = transfers_of(OUTSIDE).filter(posting__date__gt=day).values_list("asset", "target_kind")
    for asset, target, amount in later.annotate(Sum("amount")):
        held[asset] += amount if target == Kind.OUTSIDE else -amount
    return held


def movements_behind(row: Break) -> QuerySet[Transfer]:
    """What entered or left the CCV in that asset on the day the break appeared."""
    return transfers_of(OUTSIDE).filter(asset=row.asset, posting__date=row.date)


def missing_statement(today: date) -> date | None:
    """The last business day, if it has no statement. A rehearsal that has loaded none is not reminded."""
    installation, day = Installation.current(), business_calendar().add(today, -1)
    latest = DepositoryStatement.objects.filter(final=True).aggregate(latest=Max("date"))["latest"]
    if latest:
        return day if latest < day else None
    live = installation.mode == Installation.Mode.LIVE
    return day if live and installation.started_on and installation.started_on <= day else None


def under_review(day: date) -> QuerySet[DepositoryStatement]:
    """A day's statements whose long review has not ended."""
    return DepositoryStatement.objects.filter(date=day).exclude(pending="").order_by("pk")


def days_under_review() -> list[date]:
    return list(DepositoryStatement.objects.exclude(pending="").dates("date", "day"))


def last_statement() -> DepositoryStatement | None:
    return (
        DepositoryStatement.objects.defer("balances", "movements").order_by("date", "loaded_at", "id").last()
    )


def last_day_stated() -> dict[str, Any] | None:
    """The date of the latest statements, with how many assets they compared and how many breaks they show."""
    if (last := last_statement()) is None:
        return None
    by_account = (
        DepositoryStatement.objects.filter(date=last.date)
        .values("account", "scope")
        .annotate(most=Max("assets"))
    )
    return {
        "date": last.date,
        "assets": sum(row["most"] for row in by_account),
        "differences": breaks_of(last.date).count(),
    }


def standing_breaks() -> QuerySet[Break]:
    return Break.objects.exclude(state=Break.State.CLEARED)


def missing_assets() -> dict[Place, int]:
    """By account and asset, what the latest statements lack that no message on its way will explain."""
    rows = standing_breaks().filter(of_movement=False, gone_on=None, depository__lt=F("books"))
    rows = rows.exclude(cause__in=PASSING).exclude(account="").order_by("last_seen", "folio")
    return {(row.account, row.asset): -row.difference for row in rows}


def unexplained_breaks() -> QuerySet[Break]:
    return Break.objects.filter(state=Break.State.OPEN)


def breaks_of(day: date) -> QuerySet[Break]:
    """The differences that a day's statements show, whatever staff have done about them."""
    return Break.objects.filter(date__lte=day, last_seen__gte=day, ended_by_itself=False).exclude(
        gone_on__lte=day
    )


def advices_in_suspense() -> int:
    return Receipt.objects.filter(state=Receipt.State.SUSPENSE).count()
