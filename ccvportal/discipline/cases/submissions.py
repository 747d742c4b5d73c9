"""What a person hands in with a step, and whether it is complete."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any

from django.core.files import File
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.common.money import MAX_TRADE_AMOUNT
from ccvportal.common.refusals import Refusal
from ccvportal.discipline.cases.actions import Action
from ccvportal.discipline.models import Case
from ccvportal.discipline.sanctions.infractions import check_fine, infraction_on
from ccvportal.discipline.texts import bounded, required_text

GROUNDS = {
    "612.01": gettext_noop("The duty depended on a definition that the CCV had not given (612.01)"),
    "612.02": gettext_noop("Force majeure kept it from giving the information (612.02)"),
}
PLACES = {
    "person": gettext_noop("In person, to a legal representative"),
    "address": gettext_noop("At the agent's address"),
}
LONGEST_TERM = 60
LONGEST_LINE = 300


@dataclass(frozen=True)
class Submission:
    text: str = ""
    upload: "File[bytes] | None" = None
    infraction: str = ""
    days: int = 0
    amount: int = 0
    rate: Decimal = Decimal(0)
    """Per cent a year, from the report on the reserve fund's yield (619)."""
    costs: int | None = None
    """The total. With no `cost_items`, it is kept as one sum."""
    costs_on_agent: bool | None = None
    ground: str = ""
    place: str = ""
    receiver: str = ""
    signer: str = ""
    position: str = ""
    address: str = ""
    term: int = 0
    chair: str = ""
    people: Sequence[str] = ()
    """User names: the other members of a panel, or everyone who is designated."""
    privileged: bool = False
    cost_items: Mapping[str, int] = field(default_factory=dict)
    """Centavos, by the keys of `costs.ITEMS`."""
    reserved: str = ""
    """The evidence that cannot come with the defence (633)."""
    paid_on: date | None = None
    reference: str = ""


def _within(value: Decimal | int, lowest: int, highest: int, article: str) -> None:
    if not lowest <= value <= highest:
        message = _("The figure must be from %(lowest)s to %(highest)s (article %(article)s).")
        raise Refusal("bad_figure", message % {"lowest": lowest, "highest": highest, "article": article})


def _figures(asks: Sequence[str], case: Case, given: Submission, article: str) -> dict[str, Any]:
    details: dict[str, Any] = {}
    if "days" in asks:
        check_fine(infraction_on(case.deadline, case.infraction), given.days)
        details["days"] = given.days
    if "costs" in asks:
        for amount in (given.costs or 0, *given.cost_items.values()):
            _within(Decimal(amount) / 100, 0, MAX_TRADE_AMOUNT // 100, "646")
    if "term" in asks:
        _within(given.term, 1, LONGEST_TERM, article)
        details["term"] = given.term
    if "rate" in asks:
        _within(given.rate, 0, 100, article)
        details["rate"] = str(given.rate)
    return details


def checked(action: Action, case: Case, given: Submission, article: str) -> dict[str, Any]:
    """The particulars to keep in the file. Whatever the action asks for and lacks is refused."""
    details = _figures(action.asks, case, given, article)
    if "text" in action.asks:
        required_text(given.text, article)
    if "reserved" in action.asks and (reserved := bounded(given.reserved)):
        details["reserved"] = reserved
    if "proof" in action.asks and not given.upload:
        message = _("Article %(article)s requires the evidence to come with it. Attach the file.")
        raise Refusal("incomplete", message % {"article": article})
    for name in ("receiver", "signer", "position", "address", "infraction"):
        if name in action.asks:
            details[name] = required_text(getattr(given, name), article, longest=LONGEST_LINE)
    for name, options in (("ground", GROUNDS), ("place", PLACES)):
        if name in action.asks:
            details[name] = required_text(
                value if (value := getattr(given, name)) in options else "", article
            )
    return details
