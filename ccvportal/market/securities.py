"""The list of securities, and which of them count as collateral."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import chain

from django.db.models import QuerySet
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop
from stdnum import isin

from ccvportal.common import audit, facts
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.compiled import compiled
from ccvportal.common.facts import Fact
from ccvportal.common.issuers import clean_issuer
from ccvportal.common.lock import locked
from ccvportal.common.models import Installation, Notice
from ccvportal.common.money import CASH, MILLION, price_text
from ccvportal.common.outbox import ALL_AGENTS, Topic, draft, publish
from ccvportal.common.refusals import Refusal
from ccvportal.market.models import Eligibility, Security
from ccvportal.market.rules import issuer_in
from ccvportal.rulebook.calendar import business_calendar
from ccvportal.rulebook.parameters import require_notice

KEY = re.compile(r"\w[\w&*.+-]{0,39}")
ELIGIBILITY_NOTICE_DAYS = 5


@dataclass(frozen=True)
class SecuritiesSaved(Fact):
    """Securities were added, or their ISINs or markets changed."""


def security_by_key(key: str) -> Security:
    if security := Security.objects.filter(key=key).first():
        return security
    raise Refusal("unknown_security", _("There is no security with the key %(key)s.") % {"key": key})


@compiled
def _keys() -> QuerySet[Security, tuple[int, str]]:
    return Security.objects.order_by().values_list("id", "key")


def security_keys() -> dict[int, str]:
    return dict(_keys())


def check_security(security: Security) -> None:
    if not KEY.fullmatch(security.key) or security.key == CASH:
        raise Refusal("bad_key", _("A security's key is its type, issuer and series, such as 1_KIMBER_A."))
    if security.other_issuer:
        clean_issuer(security.other_issuer)
    if security.isin and not isin.is_valid(security.isin):
        raise Refusal("bad_isin", _("%(isin)s is not a valid ISIN.") % {"isin": security.isin})


@locked
def save_securities(
    stamp: Stamp, securities: Sequence[Security], fields: Sequence[str] = ("market", "isin")
) -> None:
    """Add these unsaved rows. Where a key is there already, its ``fields`` are updated."""
    for security in securities:
        check_security(security)
    Security.objects.bulk_create(
        securities, update_conflicts=True, unique_fields=["key"], update_fields=fields
    )
    saved = {security.key: [getattr(security, name) for name in fields] for security in securities}
    audit.record(stamp, "securities.save", len(saved), fields=fields, securities=saved)
    facts.record(SecuritiesSaved(stamp))


@locked
def set_issuer(stamp: Stamp, security: Security, issuer: str) -> None:
    """Say who issued a security. With none, it is the issuer that its key names."""
    issuer = issuer and clean_issuer(issuer)
    security.other_issuer = "" if issuer == issuer_in(security.key) else issuer
    security.save(update_fields=["other_issuer"])
    audit.record(stamp, "issuer.set", security, issuer=security.issuer)


@compiled
def _issuers() -> QuerySet[Security, tuple[int, str, str]]:
    return Security.objects.order_by().values_list("id", "key", "other_issuer")


def issuers_by_security() -> dict[int, str]:
    return {pk: other or issuer_in(key) for pk, key, other in _issuers()}


def haircuts_on(day: date) -> dict[int, int]:
    """The haircut in millionths of each eligible security, by id."""
    rows = Eligibility.objects.filter(effective_from__lte=day).order_by("effective_from", "id")
    latest = dict(rows.values_list("security_id", "haircut"))
    return {security: haircut for security, haircut in latest.items() if haircut is not None}


def _announcement(stamp: Stamp, security: Security, haircut: int | None, day: date) -> list[Notice]:
    if haircut is None:
        message = gettext_noop("From %(day)s, %(security)s no longer counts as collateral.")
    else:
        message = gettext_noop("From %(day)s, %(security)s counts as collateral less %(haircut)s per cent.")
    per_cent = price_text((haircut or 0) * 100)
    return draft(
        stamp,
        Topic.RULES,
        "eligibility.set",
        ALL_AGENTS,
        message,
        day=day,
        security=security,
        haircut=per_cent,
    )


@article("407")
@locked
def set_haircuts(stamp: Stamp, haircuts: Mapping[Security, int | None], effective_from: date) -> None:
    """Make each security eligible at a haircut in millionths, or with None no longer so."""
    if any(haircut is not None and not 0 <= haircut <= MILLION for haircut in haircuts.values()):
        raise Refusal("bad_haircut", _("A haircut is from 0 to 100 per cent."))
    if live := Installation.current().enforces_notice:
        require_notice(effective_from, business_calendar().add(stamp.day, ELIGIBILITY_NOTICE_DAYS))
    terms = {
        each: {"haircut": haircut, "effective_from": effective_from} for each, haircut in haircuts.items()
    }
    Eligibility.objects.bulk_create(
        Eligibility(security=each, author=stamp.actor, **terms[each]) for each in terms
    )
    audit.record_all(stamp, [("eligibility.set", str(each), "", terms[each]) for each in terms])
    if live:
        publish(chain.from_iterable(_announcement(stamp, *pair, effective_from) for pair in haircuts.items()))


def set_haircut(stamp: Stamp, security: Security, haircut: int | None, effective_from: date) -> None:
    set_haircuts(stamp, {security: haircut}, effective_from)
