"""A step's particulars in words, for its page and its letter."""

from collections.abc import Callable
from datetime import datetime
from typing import Any

from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.common.clock import instant_text
from ccvportal.common.money import money_text
from ccvportal.common.words import by_count
from ccvportal.discipline.cases.costs import ITEMS
from ccvportal.discipline.cases.rules import Term
from ccvportal.discipline.cases.stages import PARTS
from ccvportal.discipline.cases.submissions import GROUNDS, PLACES
from ccvportal.discipline.models import Case, Entry

UNITS = {"minimum_wage": gettext_noop("general minimum wage"), "uma": "UMA"}


def _moment(text: str) -> str:
    return instant_text(datetime.fromisoformat(text))


_SHOWN: dict[str, tuple[str, Callable[[Any], str]]] = {
    "infraction": (gettext_noop("Infraction"), str),
    "days": (gettext_noop("Fine in days"), "{:,}".format),
    "amount": (gettext_noop("Amount"), money_text),
    "paid_on": (gettext_noop("Day of the payment"), str),
    "reference": (gettext_noop("Bank reference"), str),
    "reverses": (gettext_noop("Step reversed"), str),
    "interest": (gettext_noop("Interest"), money_text),
    "rate": (gettext_noop("Yearly yield of the reserve fund"), "{}%".format),
    **{name: (label, money_text) for name, label in ITEMS.items()},
    "costs": (gettext_noop("Costs of the procedure"), money_text),
    "ground": (gettext_noop("Ground"), lambda code: _(GROUNDS[code])),
    "place": (gettext_noop("How it was delivered"), lambda code: _(PLACES[code])),
    "receiver": (gettext_noop("Received by"), str),
    "signer": (gettext_noop("Signed by"), str),
    "position": (gettext_noop("Signer's position"), str),
    "address": (gettext_noop("The agent's address, and the person concerned if any"), str),
    "reserved": (gettext_noop("Evidence to be delivered later"), str),
    "term": (gettext_noop("Term allowed"), lambda days: str(Term(days))),
    "panel": (gettext_noop("Panel, its chair first"), ", ".join),
    "people": (gettext_noop("Designated people"), ", ".join),
    "ended": (gettext_noop("The term ended at"), _moment),
    "extended": (gettext_noop("Term extended"), _),
    "was_to_end": (gettext_noop("It was to end at"), _moment),
    "now_ends": (gettext_noop("It now ends at"), _moment),
    "down_from": (gettext_noop("Portal down since"), _moment),
    "down_until": (gettext_noop("Outage counted until"), _moment),
    "signed_by": (gettext_noop("Original signed by"), str),
    "not_accredited": (gettext_noop("Signer accredited with the CCV"), lambda _true: _("No")),
    "privileged": (gettext_noop("The file holds privileged information"), lambda _true: _("Yes")),
}


def particulars(entry: Entry) -> list[tuple[str, str]]:
    details = entry.details
    shown = [(_(label), text(details[key])) for key, (label, text) in _SHOWN.items() if details.get(key)]
    if "costs_on_agent" in details:
        shown.append((_("Costs borne by"), entry.case.agent.name if details["costs_on_agent"] else "CCV"))
    if told := details.get("told"):
        shown.append((_("Made known to"), ", ".join(_(PARTS[part]) for part in told)))
    return shown


def evidence_of(case: Case) -> list[tuple[str, str]]:
    return [(_(label), value) for label, value in case.evidence]


def fine_text(days: int, unit: str, value: int) -> str:
    values = {"days": f"{days:,}", "unit": _(UNITS[unit]), "value": money_text(value)}
    message = by_count(
        days,
        _("%(amount)s: 1 day of the %(unit)s, at %(value)s"),
        _("%(amount)s: %(days)s days of the %(unit)s, at %(value)s"),
    )
    return message % {**values, "amount": money_text(days * value)}
