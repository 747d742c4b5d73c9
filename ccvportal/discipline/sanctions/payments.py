"""The payments in a case's file: of its fine, and of its costs."""

from dataclasses import dataclass
from datetime import date

from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.billing.payments import standing_payments
from ccvportal.common import links
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp, local
from ccvportal.common.money import money_text
from ccvportal.common.outbox import Topic, notify
from ccvportal.common.refusals import Refusal
from ccvportal.discipline.models import Case, Entry
from ccvportal.discipline.texts import bounded
from ccvportal.ledger.references import same_reference
from ccvportal.rulebook.date_checks import require_past

FINE, COSTS, DISBURSEMENT = "record_payment", "record_costs", "disburse_costs"
PAYMENTS = (FINE, COSTS, DISBURSEMENT)
REVERSAL = "reverse_payment"
LONGEST_REFERENCE = 60
# Nothing is owed before these steps.
OWED_FROM = {FINE: ("impose", "execute"), COSTS: ("notify_resolution",), DISBURSEMENT: ("open_procedure",)}
TOLD = {
    FINE: gettext_noop("Case %(number)s: the CCV received %(amount)s of the fine. Still owed: %(owed)s."),
    COSTS: gettext_noop("Case %(number)s: the CCV received %(amount)s for the costs."),
    "refund": gettext_noop(
        "Case %(number)s: the CCV is refunding %(amount)s: what was overpaid, with interest."
    ),
    REVERSAL: gettext_noop(
        "Case %(number)s: a payment of %(amount)s was recorded by mistake, and is reversed."
    ),
}


@dataclass(frozen=True)
class Payment:
    entry: Entry
    reversal: Entry | None

    @property
    def amount(self) -> int:
        return int(self.entry.details["amount"])

    @property
    def paid_on(self) -> date:
        """Version 1.0.0 asked for no date, and took the day on which the payment was recorded."""
        given = self.entry.details.get("paid_on")
        return date.fromisoformat(given) if given else local(self.entry.at).date()

    @property
    def reference(self) -> str:
        return str(self.entry.details.get("reference", ""))

    @property
    def in_time(self) -> bool | None:
        """Whether it met the three days of article 611. Costs have no term."""
        pay_by = self.entry.details.get("pay_by")
        return self.paid_on <= date.fromisoformat(pay_by) if pay_by else None


def payments_in(entries: list[Entry]) -> list[Payment]:
    """The payments among the entries of one case, reversed or not."""
    reversals = {entry.details["reverses"]: entry for entry in entries if entry.action == REVERSAL}
    return [Payment(entry, reversals.get(entry.number)) for entry in entries if entry.action in PAYMENTS]


def fine_payments(case: Case) -> list[tuple[date, int]]:
    """The day and amount of each payment of the fine that stands, earliest first."""
    found = payments_in(list(case.entries.all()))
    return sorted(
        (each.paid_on, each.amount) for each in found if each.entry.action == FINE and not each.reversal
    )


def _require_unused(case: Case, action: str, reference: str) -> None:
    """One transfer can pay several things that one agent owes, but nothing twice and nothing for another."""
    used = list(standing_payments().exclude(agent=case.agent).values_list("reference", flat=True))
    entries = Entry.objects.filter(action__in=(FINE, COSTS), details__has_key="reference")
    for entry in entries.select_related("case"):
        repeated = (entry.case_id, entry.action) == (case.pk, action) or entry.case.agent_id != case.agent_id
        if repeated and not entry.case.entries.filter(details__reverses=entry.number).exists():
            used.append(entry.details["reference"])
    if any(same_reference(each, reference) for each in used):
        message = _("Bank reference %(reference)s is already on another payment. Check it.")
        raise Refusal("reference_used", message % {"reference": reference})


@article("611")
def checked_payment(
    stamp: Stamp, case: Case, action: str, paid_on: date | None, reference: str
) -> dict[str, str]:
    """The date and bank reference of a payment, as its entry keeps them. With no date, it was paid today."""
    paid_on, reference = paid_on or stamp.day, bounded(reference, LONGEST_REFERENCE).upper()
    require_past(stamp, paid_on)
    first = case.entries.filter(action__in=OWED_FROM[action]).earliest("number")
    if paid_on < (owed_from := local(first.at).date()):
        message = _("Nothing was owed before %(day)s. Check the day of the payment.")
        raise Refusal("paid_too_early", message % {"day": owed_from})
    details = {"paid_on": paid_on.isoformat()}
    if reference:
        _require_unused(case, action, reference)
        details["reference"] = reference
    if action == FINE:
        details["pay_by"] = str(case.measure.pay_by)
    return details


def tell_agent(stamp: Stamp, case: Case, action: str, amount: int) -> None:
    """The measure has been served and reported by now, so the notice to the signatories can name its case."""
    owed = max(case.imposed.outstanding, 0) if case.imposed else 0
    values = {"number": case.number, "amount": money_text(amount), "owed": money_text(owed)}
    link = links.CASE.format(case.number)
    notify(stamp, Topic.SANCTIONS, f"discipline.{action}", case.agent.code, TOLD[action], link=link, **values)
