"""Commands that announce, price, cancel and reverse corporate actions."""

from datetime import date
from fractions import Fraction

from django.utils.translation import gettext as _

from ccvportal.common import clock
from ccvportal.common.clock import Stamp
from ccvportal.common.money import CASH, price_text
from ccvportal.market.models import Security
from ccvportal.portal.corporate_actions import previews
from ccvportal.web.commands import Command, Done, Facts, Holding, change
from ccvportal.web.routes import url
from ccvportal.web.viewer import Viewer
from settlement.corporate_actions import payments, plausibility, reversal, schedule
from settlement.models import CorporateAction

State = CorporateAction.State


def announced(action: CorporateAction) -> Done:
    if action.state != State.APPLIED:
        message = _("The corporate action is announced.")
    elif plausibility.is_historical(action.effective_on, clock.today()):
        message = _("The split is applied to the price history.")
    else:
        message = _("The split is applied.")
    return Done(message, url("corporate-action", folio=action.folio), action)


class AnnounceSplit(Command):
    name = "corporate_actions.announce_split"

    security: Security
    effective_on: date
    new: int
    old: int
    source: str
    fraction_price: int | None = None
    confirmed: bool = False

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        terms = stamp, self.security, self.effective_on, Fraction(self.new, self.old)
        doubts = list(previews.doubts(plausibility.split_doubts(*terms, self.fraction_price)))
        if not plausibility.is_historical(self.effective_on, stamp.day):
            return [*doubts, *previews.coming_split(*terms)]
        when = (
            _("Applied or paid on"),
            _("At once, to the prices before %(day)s") % {"day": self.effective_on},
        )
        return [*doubts, when, *previews.rehearsed(stamp, self.security, lambda: self.run(stamp, viewer))]

    def run(self, stamp: Stamp, viewer: Viewer) -> Done:
        terms = self.security, self.effective_on, self.new, self.old, self.source
        return announced(
            schedule.announce_split(
                stamp, *terms, fraction_price=self.fraction_price, confirmed=self.confirmed, catch_up=True
            )
        )


class AnnounceDividend(Command):
    name = "corporate_actions.announce_dividend"

    security: Security
    record_date: date
    paid_on: date
    per_share: int
    source: str
    confirmed: bool = False

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        doubts = plausibility.dividend_doubts(
            stamp, self.security, self.record_date, self.paid_on, self.per_share
        )
        unsaved = CorporateAction(
            security=self.security, per_share=self.per_share, record_date=self.record_date
        )
        return [*previews.doubts(doubts), *previews.coming_dividend(stamp, unsaved)]

    def run(self, stamp: Stamp, viewer: Viewer) -> Done:
        terms = self.security, self.record_date, self.paid_on, self.per_share, self.source
        return announced(schedule.announce_dividend(stamp, *terms, confirmed=self.confirmed, catch_up=True))


class PriceFractions(Command):
    name = "corporate_actions.price_fractions"

    corporate_action: CorporateAction
    price: int
    confirmed: bool

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        action = self.corporate_action
        before = price_text(action.fraction_price) if action.fraction_price else "—"
        return [
            *previews.doubts(plausibility.fraction_price_doubts(stamp, action, self.price)),
            *previews.terms(action),
            (_("Price for fractions"), change(before, price_text(self.price))),
            *previews.cash(payments.fraction_rights(action, self.price)),
        ]

    def run(self, stamp: Stamp, viewer: Viewer) -> str:
        schedule.record_fraction_price(stamp, self.corporate_action, self.price, confirmed=self.confirmed)
        return _("The price for fractions is recorded.")


class Cancel(Command):
    name = "corporate_actions.cancel"

    corporate_action: CorporateAction
    reason: str

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        action = self.corporate_action
        dropped = previews.cash(action.entitlements.select_related("agent").order_by("id"))
        return [
            *previews.terms(action),
            previews.state(action, State.CANCELLED),
            *((who, change(what, _("Nothing"))) for who, what in dropped),
        ]

    def run(self, stamp: Stamp, viewer: Viewer) -> str:
        schedule.cancel_action(stamp, self.corporate_action, self.reason)
        return _("The corporate action is cancelled.")


class Reverse(Command):
    name = "corporate_actions.reverse"

    corporate_action: CorporateAction
    reason: str

    def at_stake(self, viewer: Viewer) -> Holding | None:
        taken_back = -sum(min(right.amount or 0, 0) for right in reversal.cash_back(self.corporate_action))
        return (CASH, taken_back) if taken_back else None

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        action = self.corporate_action
        facts = [*previews.terms(action), previews.state(action, State.REVERSED)]
        facts += [*previews.shares_restored(action), *previews.cash(reversal.cash_back(action))]
        # The rehearsal gets a row of its own, since it changes the one that it is given.
        copy = CorporateAction.objects.get(pk=action.pk)
        return facts + previews.rehearsed(
            stamp, action.security, lambda: schedule.reverse_action(stamp, copy, self.reason)
        )

    def run(self, stamp: Stamp, viewer: Viewer) -> str:
        schedule.reverse_action(stamp, self.corporate_action, self.reason)
        return _("The corporate action is reversed.")
