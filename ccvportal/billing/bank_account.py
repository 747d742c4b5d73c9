"""The CCV's bank account, into which agents transfer their fees and fines (articles 611 and 807)."""

from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.billing.models import BankAccount
from ccvportal.common import audit, links
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.outbox import ALL_AGENTS, Topic, notify
from ccvportal.common.refusals import Refusal
from ccvportal.common.roles import Role
from ccvportal.custody.accounts.rules import is_clabe

LONGEST_NAME = 120


def current_account() -> BankAccount | None:
    return BankAccount.objects.order_by("id").last()


def how_to_pay(reference: object) -> list[tuple[str, str]]:
    """Labels and values for a page or a letter. With no account set, one line that says so."""
    if (account := current_account()) is None:
        return [(_("Account to pay into"), _("The CCV has not set one yet. Ask CCV operations."))]
    return [
        (_("Bank"), account.bank),
        (_("Account holder"), account.holder),
        ("CLABE", account.clabe),
        (_("Reference to quote"), str(reference)),
    ]


def clean_clabe(text: str) -> str:
    number = "".join(text.replace("-", " ").split())
    if not is_clabe(number):
        raise Refusal("bad_clabe", _("A CLABE has 18 digits and ends in a check digit. Copy it again."))
    return number


@article("807")
@locked
def set_account(stamp: Stamp, bank: str, holder: str, clabe: str) -> BankAccount:
    bank, holder, clabe = " ".join(bank.split()), " ".join(holder.split()), clean_clabe(clabe)
    if not all(0 < len(name) <= LONGEST_NAME for name in (bank, holder)):
        raise Refusal("bad_name", _("Name the bank and the holder, each in up to 120 characters."))
    if (old := current_account()) and (old.bank, old.holder, old.clabe) == (bank, holder, clabe):
        raise Refusal("no_change", _("That is the account already in use."))
    account = BankAccount.objects.create(
        bank=bank, holder=holder, clabe=clabe, set_at=stamp.at, set_by=stamp.actor
    )
    audit.record(stamp, "bank_account.set", clabe, bank=bank, holder=holder)
    # A mail that gives new bank details is how payments are diverted, so this one sends people to the portal.
    message = gettext_noop(
        "The account for fees and fines has been set. Read it in the portal before you pay."
    )
    to = (ALL_AGENTS, Role.OPERATIONS, Role.DIRECTOR_GENERAL, Role.AUDITOR)
    notify(stamp, Topic.FEES, "bank_account.set", to, message, link=links.BANK_ACCOUNT)
    return account
