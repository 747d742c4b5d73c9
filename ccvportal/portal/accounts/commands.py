"""The command that puts the CCV's own account numbers on file."""

from datetime import date

from django.utils.translation import gettext as _

from ccvportal.common.clock import Stamp
from ccvportal.common.money import CASH
from ccvportal.custody.accounts.own import SHARES, OwnAccounts, own_start, register_own_account
from ccvportal.custody.accounts.rules import Purpose
from ccvportal.web.commands import WARNING, Command, Done, Facts, change
from ccvportal.web.routes import url
from ccvportal.web.viewer import Viewer


class RegisterOwnAccount(Command):
    name = "accounts.register_own"

    purpose: Purpose
    cash_account: str
    securities_account: str
    changes_on: date

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        own = OwnAccounts(stamp.day)
        starts_on = own_start(
            self.purpose, self.cash_account, self.securities_account, self.changes_on, stamp.day
        )
        numbers = [
            (_("Cash account"), CASH, self.cash_account),
            (_("Securities account"), SHARES, self.securities_account),
        ]
        moves = [
            (
                WARNING,
                _("With the link confirmed, all that the old account holds is transferred to the new one."),
            )
        ]
        return [
            (_("Purpose"), self.purpose.label),
            *(
                (label, change(own.on_file(self.purpose, asset) or "—", new))
                for label, asset, new in numbers
                if new
            ),
            (_("Holds from"), str(starts_on)),
            *(moves if starts_on > stamp.day else []),
        ]

    def run(self, stamp: Stamp, viewer: Viewer) -> Done:
        row = register_own_account(
            stamp, self.purpose, self.cash_account, self.securities_account, self.changes_on
        )
        return Done(_("These accounts are used from %(day)s.") % {"day": row.starts_on}, url("own-accounts"))
