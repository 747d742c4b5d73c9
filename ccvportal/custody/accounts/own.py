"""The CCV's own accounts, by purpose (articles 303 and 353)."""

from dataclasses import dataclass
from datetime import date

from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.common import audit, facts, links
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.compiled import all_rows
from ccvportal.common.facts import Fact
from ccvportal.common.lock import locked
from ccvportal.common.money import CASH
from ccvportal.common.outbox import STAFF, Topic, notify
from ccvportal.common.refusals import Refusal
from ccvportal.custody.accounts.members import MemberAccounts
from ccvportal.custody.accounts.numbers import clean_cash_account, clean_depository_number
from ccvportal.custody.accounts.rules import NAMES, Purpose, number_key, purpose_of
from ccvportal.custody.models import OwnAccount
from ccvportal.ledger.accounts import Kind
from ccvportal.rulebook.calendar import business_calendar
from ccvportal.rulebook.date_checks import require_near

# Stands for any security, where only whether an asset is cash matters.
SHARES = "shares"


@dataclass(frozen=True)
class OwnAccountRegistered(Fact):
    """The CCV has new numbers for a purpose."""


class OwnAccounts:
    """The CCV's numbers on one day, read in one query. A purpose with no number goes by its own name."""

    def __init__(self, day: date) -> None:
        self.day = day
        self.rows: list[OwnAccount] = all_rows(OwnAccount)
        # By purpose and whether it is for cash. A purpose's first number is the one that it always had.
        self._first: dict[tuple[Purpose, bool], str] = {}
        self._current: dict[tuple[Purpose, bool], str] = {}
        self._spelling: dict[str, str] = {}
        for row in self.rows:
            for for_cash, number in ((True, row.cash_account), (False, row.securities_account)):
                if number:
                    number = self._spelling.setdefault(number_key(number), number)
                    self._first.setdefault((row.purpose, for_cash), number)
                    if row.starts_on <= day:
                        self._current[row.purpose, for_cash] = number

    def on_file(self, purpose: Purpose, asset: str) -> str:
        """The number that keeps this asset for that purpose, or nothing."""
        return self._current.get((purpose, asset == CASH)) or self._first.get((purpose, asset == CASH), "")

    def number(self, purpose: Purpose, asset: str) -> str:
        return self.on_file(purpose, asset) or purpose.value

    def number_for(self, kind: Kind | str, asset: str) -> str:
        """The account that holds what the books keep in an account of this kind."""
        return self.number(purpose_of(kind), asset)

    def purposes(self, text: str, asset: str | None = None) -> list[Purpose]:
        """What a number is used for, in cash or in shares if an asset is given; none if it is not ours.

        A purpose's name names itself. A number that was replaced keeps the purposes that it had.
        """
        if (key := number_key(text)) in NAMES:
            return [NAMES[key]]
        number = self._spelling.get(key)
        assets = [CASH, SHARES] if asset is None else [asset]
        if now := [p for p in Purpose if any(self.on_file(p, each) == number for each in assets)]:
            return now
        ever = {
            row.purpose
            for row in self.rows
            for each in assets
            if key and key == number_key(row.cash_account if each == CASH else row.securities_account)
        }
        return [purpose for purpose in Purpose if purpose in ever]

    def identify(self, text: str, asset: str) -> str | None:
        """The account that someone outside means by a number or a purpose's name, as we write it."""
        key = number_key(text)
        return self.number(NAMES[key], asset) if key in NAMES else self._spelling.get(key)

    def without_number(self) -> list[Purpose]:
        return [
            purpose
            for purpose in Purpose
            if not (self.on_file(purpose, CASH) or self.on_file(purpose, SHARES))
        ]

    def next_change(self, purpose: Purpose) -> "OwnAccounts | None":
        """The accounts on the next day on which that purpose's change."""
        days = [row.starts_on for row in self.rows if row.purpose == purpose and row.starts_on > self.day]
        return OwnAccounts(min(days)) if days else None

    def stored(self, account: str, asset: str) -> str:
        """An account that was written down earlier, perhaps by name, before it had a number on file."""
        if (purpose := NAMES.get(number_key(account))) is None:
            return account
        return self._first.get((purpose, asset == CASH), purpose.value)


def own_start(purpose: Purpose, cash: str, securities: str, changes_on: date, today: date) -> date:
    """The day from which these numbers would be used. Replacing one takes a business day."""
    own = OwnAccounts(today)
    pairs = ((own.on_file(purpose, CASH), cash), (own.on_file(purpose, SHARES), securities))
    replaces = any(old and new and number_key(old) != number_key(new) for old, new in pairs)
    return max(changes_on, business_calendar().add(today, 1)) if replaces else today


def _require_free(own: OwnAccounts, purpose: Purpose, keys: set[str]) -> None:
    if keys & NAMES.keys():
        raise Refusal(
            "bad_depository_number", _("Give the account's number, and not the name of its purpose.")
        )
    if holders := MemberAccounts(own.day).holders(keys):
        message = _("That account is registered to %(agent)s.")
        raise Refusal("account_taken", message % {"agent": min(holders)})
    others = {other for key in keys for other in own.purposes(key)} - {purpose}
    if others and Purpose.BANK in {purpose, *others}:
        raise Refusal("account_taken", _("The account at the bank cannot also be one at the depository."))


@article("303", "353")
@locked
def register_own_account(
    stamp: Stamp,
    purpose: Purpose,
    cash_account: str = "",
    securities_account: str = "",
    changes_on: date | None = None,
) -> OwnAccount:
    """Put the CCV's numbers for a purpose on file. One that is left empty stays as it is."""
    purpose, own = Purpose(purpose), OwnAccounts(stamp.day)
    cash = cash_account and clean_cash_account(cash_account)
    securities = securities_account and clean_depository_number(securities_account)
    if not (cash or securities):
        raise Refusal("no_account", _("Give a cash account, a securities account or both."))
    if purpose == Purpose.BANK and securities:
        raise Refusal("cash_only", _("The account at the bank holds only cash."))
    require_near(stamp, changes_on or stamp.day)
    given = {asset: number for asset, number in ((CASH, cash), (SHARES, securities)) if number}
    if all(
        number_key(accounts.on_file(purpose, asset)) == number_key(number)
        for accounts in (own, OwnAccounts(date.max))
        for asset, number in given.items()
    ):
        raise Refusal("no_change", _("These are the accounts already on file."))
    _require_free(own, purpose, set(map(number_key, given.values())))
    starts_on = own_start(purpose, cash, securities, changes_on or stamp.day, stamp.day)
    numbers = {"cash_account": cash, "securities_account": securities, "starts_on": starts_on}
    row = OwnAccount.objects.create(purpose=purpose, set_at=stamp.at, author=stamp.actor, **numbers)
    audit.record(stamp, "own_account.register", purpose, agent="", **numbers)
    if starts_on > stamp.day:
        message = gettext_noop("The CCV's account for “%(purpose)s” changes on %(day)s.")
        about = {"link": links.ACCOUNTS, "purpose": purpose.label, "day": starts_on}
        notify(stamp, Topic.OPERATIONS, "own_account.change", STAFF, message, **about)
    facts.record(OwnAccountRegistered(stamp))
    return row
