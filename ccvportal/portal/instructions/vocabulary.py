"""How an instruction is shown and read, wherever it appears."""

from collections.abc import Sequence
from typing import Any

from django import forms
from django.db.models import Q, QuerySet
from django.http import Http404
from django.utils.translation import gettext, pgettext_lazy
from django.utils.translation import gettext_lazy as _

from ccvportal.common import clock
from ccvportal.common.money import CASH, asset_text, pesos
from ccvportal.common.roles import Role
from ccvportal.custody.accounts.rules import Purpose
from ccvportal.custody.instructions.progress import Progress, progress_of
from ccvportal.custody.instructions.queries import instructions
from ccvportal.custody.instructions.words import ISSUER, Kind, State
from ccvportal.custody.models import Instruction
from ccvportal.discipline.cases.costs import ITEMS
from ccvportal.web.columns import Choice, Code, Status
from ccvportal.web.commands import Facts
from ccvportal.web.fields import MoneyField, SharesField
from ccvportal.web.routes import url
from ccvportal.web.viewer import Viewer

TONES = {
    **dict.fromkeys((Progress.PAID, Progress.CHARGED), "good"),
    **dict.fromkeys(
        (Progress.BY_HAND, Progress.READY, Progress.SENT, Progress.ACCEPTED, Progress.PART), "info"
    ),
    **dict.fromkeys((Progress.NO_ACCOUNT, Progress.NO_COVER, Progress.PART_PAID, Progress.FROZEN), "warn"),
    **dict.fromkeys((Progress.RETURNED, Progress.OWED, Progress.CONTESTED), "bad"),
}
REFERENCE = Code("reference", _("Reference"))
KIND = Choice("kind", _("Concept"), choices=Kind)
STATE = Choice("state", _("State"), choices=State)
PROGRESS = Status("progress", _("Where it is"), choices=Progress, tones=TONES, sort=False)
ACCOUNT = Code("account", pgettext_lazy("instruction", "To account"), lambda row: row.account or None)
FROM_ACCOUNT = Code("from_account", pgettext_lazy("instruction", "From account"))
WITHHELD = _("Confidential (article 625)")
UNITS = _("Pesos of MXN, or shares of any other asset")


def units(key: str, label: Any) -> Code:
    """A figure of the API that is pesos or shares, as the row's asset says."""

    def text(row: Instruction) -> str:
        return pesos(getattr(row, key)) if row.asset == CASH else str(getattr(row, key))

    return Code(key, label, text, note=UNITS)


def holding(key: str, label: Any) -> Code:
    """The same figure for a screen."""
    return Code(
        key, label, lambda row: asset_text(row.asset, getattr(row, key)) if getattr(row, key) else None
    )


def account_words(account: str) -> str:
    """An account that has no number goes by a name."""
    if account == ISSUER:
        return gettext("The issuer, through Indeval")
    return str(Purpose(account).label) if account in Purpose.values else account


def cause_words(row: Instruction) -> str:
    subject, _slash, folio = row.cause.partition("/")
    if row.kind == Kind.WITHDRAWAL:
        return gettext("Withdrawal %(folio)s") % {"folio": row.cause}
    if row.kind == Kind.COSTS:
        return gettext(ITEMS[row.cause]) if row.cause in ITEMS else ""
    named = {
        "default": gettext("Default %(folio)s"),
        "corporate_action": gettext("Corporate action %(folio)s"),
    }
    if row.kind in (Kind.OWN_TRANSFER, Kind.BANK_TRANSFER):
        return ""
    return named[subject] % {"folio": folio} if subject in named else row.cause


def cause_address(row: Instruction) -> str | None:
    subject, _slash, folio = row.cause.partition("/")
    if row.kind == Kind.WITHDRAWAL:
        return url("withdrawals", agent=row.source_owner)
    is_action = row.kind == Kind.CORPORATE_ACTION and subject == "corporate_action"
    return url("corporate-action", folio=folio) if is_action else None


def address_of(row: Instruction) -> str:
    return url("instruction", reference=row.reference)


def in_view(viewer: Viewer, rows: QuerySet[Instruction]) -> QuerySet[Instruction]:
    """An agent sees what is for it and what leaves its own accounts, and no more of those that it clears."""
    if viewer.sees_all:
        return rows
    return rows.filter(Q(agent=viewer.own_agent) | Q(source_owner=viewer.own_agent.code))


def instruction_for(viewer: Viewer, reference: str) -> Instruction:
    row = reference.isalnum() and in_view(viewer, instructions()).filter(reference=reference.upper()).first()
    if not row:
        raise Http404
    return row


def add_progress(rows: Sequence[Any]) -> None:
    found = progress_of(rows, clock.today())
    for row in rows:
        row.progress = found[row.pk]


def outside_cases(viewer: Viewer) -> bool:
    return viewer.sees_all and Role.DIRECTOR_GENERAL not in viewer.roles


def withhold(viewer: Viewer, rows: Sequence[Instruction]) -> None:
    """Blank what says whose fine is refunded, in rows that are only to be shown."""
    for row in rows:
        if row.confidential and outside_cases(viewer):
            row.agent, row.account = None, row.account and str(WITHHELD)


def instruction_facts(row: Instruction) -> Facts:
    account = WITHHELD if row.confidential else account_words(row.account)
    return [
        (_("Reference"), row.reference),
        (_("Concept"), row.kind.label),
        *([(_("Agent"), row.agent)] if row.agent and not row.confidential else []),
        (_("Amount"), row.holding),
        (ACCOUNT.label, account or "—"),
        (_("State"), row.state.label),
    ]


class PartForm(forms.Form):
    """A form whose `amount` is read as pesos or as shares, once `read_as` knows the instruction."""

    amount = MoneyField(
        label=pgettext_lazy("instruction", "Part"),
        required=False,
        help_text=_("Pesos, or shares. Leave it empty for all that is still in transit."),
    )

    def read_as(self, row: Instruction) -> None:
        if row.asset != CASH:
            cash = self.fields["amount"]
            self.fields["amount"] = SharesField(label=cash.label, required=False, help_text=cash.help_text)
