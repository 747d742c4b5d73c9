"""Loading securities and rates. A day that is there already is corrected."""

from calendar import SATURDAY
from collections import defaultdict
from datetime import date, timedelta
from typing import Any

from django.utils.translation import gettext as _

from ccvportal.agents import groups
from ccvportal.agents.models import GroupIssuer
from ccvportal.common.clock import Stamp
from ccvportal.common.models import Installation
from ccvportal.common.money import to_millionths
from ccvportal.common.refusals import Refusal
from ccvportal.imports.rows import Loaded, Rows
from ccvportal.market import securities
from ccvportal.market.models import Rate, Security
from ccvportal.market.rates import store_rates
from ccvportal.market.rules import issuer_in
from ccvportal.rulebook.calendar import business_calendar

BAR = ("open", "high", "low", "close")
SAVED = ("market", "isin", "listing_exchange", "other_issuer")
COLUMN_AT_FAULT = {
    "bad_isin": "isin",
    "bad_issuer": "issuer",
    "bad_group": "group",
    "in_another_group": "group",
}
# The SIE dates one of its TIIE series on the next business day, which can be most of a week away.
RATES_AHEAD = timedelta(days=6)


def first_day_of_haircut(day: date) -> date:
    notice = securities.ELIGIBILITY_NOTICE_DAYS if Installation.current().enforces_notice else 0
    return business_calendar().add(day, notice)


def _joins(issuer: str, group: str | None, grouped: dict[str, str]) -> bool:
    """Whether a row puts its issuer in a group. It is noted in ``grouped``, so that later rows must agree."""
    if not group or grouped.get(issuer) == group:
        return False
    groups.check_code(group)
    if grouped.setdefault(issuer, group) != group:
        raise groups.in_another_group([(issuer, grouped[issuer])])
    return True


def load_securities(stamp: Stamp, rows: Rows) -> Loaded:
    """Add or update securities. An empty optional cell leaves what is stored as it is."""
    stored = {security.key: security for security in Security.objects.all()}
    haircuts = securities.haircuts_on(date.max)
    loaded, to_save, new_haircuts = Loaded(), [], {}
    seen: dict[str, dict[str, Any]] = {}
    grouped = dict(GroupIssuer.objects.values_list("issuer", "group__code"))
    joining: dict[str, list[str]] = defaultdict(list)
    for row, record in rows:
        key, known = record["security"], stored.get(record["security"])
        with rows.noting(row, "security", **COLUMN_AT_FAULT):
            if (earlier := seen.setdefault(key, record)) is not record:
                if earlier != record:
                    raise Refusal("repeated_row", _("An earlier row gives other terms for this. Keep one."))
                continue
            security = Security(
                key=key, market=record["market"], isin=record["isin"] or getattr(known, "isin", "")
            )
            listed = getattr(known, "listing_exchange", "")
            security.listing_exchange = record.get("listing_exchange") or listed
            issuer = record.get("issuer") or (known or security).issuer
            security.other_issuer = "" if issuer == issuer_in(key) else issuer
            securities.check_security(security)
            if joins := _joins(issuer, record.get("group"), grouped):
                joining[record["group"]].append(issuer)
            before = haircuts.get(known.pk) if known else None
            haircut = before if record["haircut"] is None else to_millionths(record["haircut"])
            was = (*(getattr(known, name) for name in SAVED), before, False) if known else None
            if loaded.count(was, (*(getattr(security, name) for name in SAVED), haircut, joins)):
                to_save.append(security)
            if haircut != before:
                new_haircuts[key] = haircut
    rows.refuse_if_bad()
    if to_save:
        securities.save_securities(stamp, to_save, SAVED)
    for code, issuers in joining.items():
        groups.add_to_group(stamp, code, issuers=issuers)
    if new_haircuts:
        by_key = Security.objects.in_bulk(new_haircuts, field_name="key")
        changes = {by_key[key]: haircut for key, haircut in new_haircuts.items()}
        securities.set_haircuts(stamp, changes, first_day_of_haircut(stamp.day))
    return loaded


def last_day_allowed(stamp: Stamp, ahead: timedelta = timedelta()) -> date:
    """The latest date that a price or rate may have.

    A replay has no such limit: it holds its whole history from the start, and each step sees only its own
    past.
    """
    return date.max if Installation.current().is_replay else stamp.day + ahead


def check_day(day: date, last: date) -> None:
    if day > last:
        message = _("%(day)s has not come yet. Check the order of day and month.")
        raise Refusal("future_date", message % {"day": day})


def check_weekday(day: date) -> None:
    """A holiday is let through: a foreign market may be open, and old calendars are not sure."""
    if (
        day.weekday() >= SATURDAY
        and not business_calendar().is_business_day(day)
        and not Installation.current().is_replay
    ):
        message = _("%(day)s falls on a weekend. Check the date, and the order of day and month.")
        raise Refusal("weekend", message % {"day": day})


def load_rates(stamp: Stamp, rows: Rows) -> Loaded:
    stored = {(name, day): value for name, day, value in Rate.objects.values_list("name", "date", "value")}
    loaded, changes, last = Loaded(), [], last_day_allowed(stamp, RATES_AHEAD)
    for row, record in rows:
        with rows.noting(row, "date", bad_rate="value"):
            check_day(record["date"], last)
            check_weekday(record["date"])
            if (value := to_millionths(record["value"])) <= 0:
                raise Refusal("bad_rate", _("A rate must be more than zero."))
            if loaded.count(stored.get((record["rate"], record["date"])), value):
                changes.append((record["rate"], record["date"], value))
    rows.refuse_if_bad()
    store_rates(stamp, changes)
    return loaded
