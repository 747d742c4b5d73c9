"""Commands on doubtful advices, on what is expected, and on reversed credits."""

from django.utils.translation import gettext as _

from ccvportal.agents.models import Agent
from ccvportal.common.clock import Stamp, instant_text
from ccvportal.common.money import asset_text
from ccvportal.custody.expectations import write_offs
from ccvportal.custody.expectations.write_offs import Bearer
from ccvportal.custody.models import Expectation
from ccvportal.interchange.depository.advices import expected, remedies, reversals, suspense
from ccvportal.interchange.depository.advices.remedies import Remedy
from ccvportal.interchange.models import Receipt, Reversal
from ccvportal.ledger.accounts import OUTSIDE, SUSPENSE
from ccvportal.ledger.posting import Move
from ccvportal.portal.collateral.changes import balance_changes
from ccvportal.portal.interchange.commands import receipt_facts
from ccvportal.web.commands import Command, Done, Facts, Holding, change
from ccvportal.web.routes import url
from ccvportal.web.viewer import Viewer


def expectation_facts(row: Expectation) -> Facts:
    return [
        (_("Expected inflow"), f"{row.reference} · {row.get_cause_display()}"),
        (_("Account"), row.account.label),
        (_("Counted"), instant_text(row.at)),
    ]


def reversal_facts(task: Reversal) -> Facts:
    advice = task.advice
    return [
        (_("Reference"), advice.reference),
        (_("When"), instant_text(advice.at)),
        (_("Amount"), advice.holding),
        (_("Sender, as named"), advice.sender or "—"),
        (_("The credit that it reverses"), task.credit or "—"),
    ]


class DismissDuplicate(Command):
    name = "inflows.dismiss_duplicate"

    receipt: Receipt
    reason: str

    def available(self) -> bool:
        return self.receipt.in_suspense

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        row = self.receipt
        return [*receipt_facts(row), *balance_changes([Move(SUSPENSE, OUTSIDE, row.to_credit, row.asset)])]

    def run(self, stamp: Stamp, viewer: Viewer) -> Done:
        suspense.dismiss_duplicate(stamp, self.receipt, self.reason)
        return Done(_("Advice %(folio)s is dismissed.") % {"folio": self.receipt}, url("suspense"))


class _OnExpectation(Command):
    expectation: Expectation
    reason: str

    def available(self) -> bool:
        return self.expectation.state == Expectation.State.OPEN

    def concerns(self, viewer: Viewer) -> Agent | None:
        return self.expectation.agent if self.expectation.sender else None

    def at_stake(self, viewer: Viewer) -> Holding:
        return self.expectation.asset, self.expectation.outstanding

    def facts(self, units: int) -> Facts:
        row = self.expectation
        awaited = change(
            asset_text(row.asset, row.outstanding), asset_text(row.asset, row.outstanding - units)
        )
        return [*expectation_facts(row), (_("Still awaited"), awaited)]


class MatchExpectation(_OnExpectation):
    name = "inflows.match_expectation"

    receipt: Receipt

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        row = self.receipt
        units, source = min(row.to_credit, self.expectation.outstanding), expected.counted_in(row)
        moves = [Move(source, OUTSIDE, units, row.asset)] if source else []
        return [
            *self.facts(units),
            (_("Advice"), f"{row.reference} · {row.holding}"),
            *balance_changes(moves),
        ]

    def run(self, stamp: Stamp, viewer: Viewer) -> Done:
        units = expected.match_by_hand(stamp, self.expectation, self.receipt, self.reason)
        values = {"holding": asset_text(self.receipt.asset, units), "reference": self.expectation}
        return Done(_("%(holding)s is matched to %(reference)s.") % values, url("expectations"))


class WriteOffExpectation(_OnExpectation):
    name = "inflows.write_off_expectation"

    bearer: Bearer

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        row = self.expectation
        moves = write_offs.write_off_moves(row, self.bearer)
        return [*self.facts(row.outstanding), (_("Effect"), self.bearer.label), *balance_changes(moves)]

    def run(self, stamp: Stamp, viewer: Viewer) -> Done:
        write_offs.write_off(stamp, self.expectation, self.bearer, self.reason)
        return Done(
            _("%(reference)s is no longer awaited.") % {"reference": self.expectation}, url("expectations")
        )


class _OnReversal(Command):
    reversal: Reversal
    reason: str

    def available(self) -> bool:
        return self.reversal.is_open

    def at_stake(self, viewer: Viewer) -> Holding:
        return self.reversal.advice.asset, self.reversal.outstanding

    def done(self) -> Done:
        task = self.reversal
        values = {"folio": task, "state": Reversal.State(task.state).label.lower()}
        return Done(_("Reversal %(folio)s: %(state)s.") % values, url("reversed-credit", folio=task.folio))


class IdentifyReversal(_OnReversal):
    name = "inflows.identify_reversal"

    credit: Receipt

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        row = self.credit
        return [
            *reversal_facts(self.reversal)[:-1],
            (
                _("The credit that it reverses"),
                f"{row.reference} · {instant_text(row.at)} · {row.agent or row.sender}",
            ),
            (_("Effect"), _("What is still in the account is taken back, and any rest awaits its remedy.")),
        ]

    def run(self, stamp: Stamp, viewer: Viewer) -> Done:
        reversals.identify(stamp, self.reversal, self.credit, self.reason)
        return self.done()


class RemedyReversal(_OnReversal):
    name = "inflows.remedy_reversal"

    remedy: Remedy

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        moves = remedies.moves_of(self.reversal, self.remedy)
        return [*reversal_facts(self.reversal), (_("Remedy"), self.remedy.label), *balance_changes(moves)]

    def run(self, stamp: Stamp, viewer: Viewer) -> Done:
        remedies.apply_remedy(stamp, self.reversal, self.remedy, self.reason)
        return self.done()
