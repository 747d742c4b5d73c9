"""Commands that announce and cancel corporate actions."""

from datetime import date

from django.utils.translation import gettext as _

from ccvportal.common.clock import Stamp
from ccvportal.market.models import Security
from ccvportal.web.commands import Command, Done
from ccvportal.web.routes import url
from ccvportal.web.viewer import Viewer
from settlement.corporate_actions import schedule
from settlement.models import CorporateAction


def announced(action: CorporateAction) -> Done:
    return Done(_("The corporate action is announced."), url("corporate-action", folio=action.folio), action)


class AnnounceSplit(Command):
    name = "corporate_actions.announce_split"

    security: Security
    effective_on: date
    new: int
    old: int
    source: str

    def run(self, stamp: Stamp, viewer: Viewer) -> Done:
        return announced(
            schedule.announce_split(stamp, self.security, self.effective_on, self.new, self.old, self.source)
        )


class AnnounceDividend(Command):
    name = "corporate_actions.announce_dividend"

    security: Security
    record_date: date
    paid_on: date
    per_share: int
    source: str

    def run(self, stamp: Stamp, viewer: Viewer) -> Done:
        return announced(
            schedule.announce_dividend(
                stamp, self.security, self.record_date, self.paid_on, self.per_share, self.source
            )
        )


class Cancel(Command):
    name = "corporate_actions.cancel"

    corporate_action: CorporateAction
    reason: str

    def run(self, stamp: Stamp, viewer: Viewer) -> str:
        schedule.cancel_action(stamp, self.corporate_action, self.reason)
        return _("The corporate action is cancelled.")
