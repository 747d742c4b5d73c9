"""The commands that add an infraction to the catalogue, and that reverse a payment."""

from dataclasses import asdict
from datetime import date

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from ccvportal.common.clock import Stamp
from ccvportal.common.models import User
from ccvportal.common.money import CASH, money_text
from ccvportal.discipline.cases.particulars import fine_text
from ccvportal.discipline.models import Case
from ccvportal.discipline.sanctions import payments, reversals
from ccvportal.discipline.sanctions.catalogue import MEASURES, MeasureType
from ccvportal.discipline.sanctions.infractions import add_infraction, catalogue, next_code
from ccvportal.discipline.sanctions.measures import unit_on
from ccvportal.ledger.balances import balance
from ccvportal.web.commands import Command, Done, Facts, Holding, change
from ccvportal.web.routes import Words, url
from ccvportal.web.viewer import Viewer

CONCEPTS = {
    payments.FINE: gettext_lazy("Fine"),
    payments.COSTS: gettext_lazy("Costs of the procedure"),
    payments.DISBURSEMENT: gettext_lazy("Costs paid out by the CCV"),
}


class AddInfraction(Command):
    name = "sanctions.add_infraction"

    norm: str
    description: str
    kind: str
    minimum: int
    maximum: int
    effective_from: date

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        unit, listed = unit_on(self.effective_from), len(catalogue(date.max))
        fines = [(_("Lowest fine"), self.minimum), (_("Highest fine"), self.maximum)]
        return [
            (_("Infraction"), f"{next_code()} · {self.description}"),
            (_("Measure"), _(MEASURES[MeasureType(self.kind)])),
            *((label, fine_text(days, *unit)) for label, days in fines if days),
            (_("Infractions in the catalogue"), change(listed, listed + 1)),
            (
                _("Binds"),
                _("Every agent, from %(day)s. They are told on approval.") % {"day": self.effective_from},
            ),
        ]

    def run(self, stamp: Stamp, viewer: Viewer) -> str:
        return _("Infraction %(code)s was announced.") % {"code": add_infraction(stamp, **asdict(self)).code}


def _change(before: int, by: int) -> str:
    return change(money_text(before), money_text(before + by))


def reversal_facts(case: Case, step: int) -> Facts:
    """A payment, and what its reversal changes."""
    if not (payment := reversals.reversible(case, step)):
        return ()
    account, amount = reversals.booked(payment)
    owed = case.measure.outstanding if payment.entry.action == payments.FINE else 0
    facts: list[tuple[Words, str]] = [
        (_("Case"), case.number),
        (_("Agent"), f"{case.agent.code} · {case.agent.name}"),
        (CONCEPTS[payment.entry.action], money_text(payment.amount)),
        (_("Day of the payment"), str(payment.paid_on)),
        (_("Bank reference"), payment.reference),
        (_("Left to pay"), _change(owed, payment.amount)),
        (account.kind.label, _change(balance(account), -amount)),
    ]
    return [fact for fact in facts if fact[1]]


class ReversePayment(Command):
    name = "sanctions.reverse_payment"

    case: Case
    step: int
    reason: str

    def available(self) -> bool:
        return reversals.reversible(self.case, self.step) is not None

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        return reversal_facts(self.case, self.step)

    def at_stake(self, viewer: Viewer) -> Holding | None:
        payment = reversals.reversible(self.case, self.step)
        return (CASH, payment.amount) if payment else None

    def run(self, stamp: Stamp, viewer: Viewer) -> Done:
        assert isinstance(viewer.user, User)
        reversals.reverse_payment(stamp, viewer.user, self.case.number, self.step, self.reason)
        return Done(_("The payment in the case is reversed."), url("case", number=self.case.number))
