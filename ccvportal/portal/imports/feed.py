"""The exchanges' and the depository's feeds of files (305 and 316). Each answers when the file is stored."""

from typing import Any, ClassVar

from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from ccvportal.common.clock import Stamp
from ccvportal.common.roles import Role
from ccvportal.files.reading import read
from ccvportal.files.sheet import Options
from ccvportal.files.words import shown
from ccvportal.imports.loading import load
from ccvportal.imports.trades import only_from
from ccvportal.portal.imports.reading_forms import ConventionsForm, file_field, options_in
from ccvportal.web.actions import Action, Done
from ccvportal.web.columns import Integer, Texts


class FeedForm(ConventionsForm):
    kind = "trades"
    file = file_field()

    def clean(self) -> None:
        if not self.errors:
            file, options = (
                self.cleaned_data["file"],
                Options(**options_in(self.cleaned_data), check_trade_signs=False, keep_unread_trades=True),
            )
            self.cleaned_data["sheet"] = read(self.kind, file.read(), name=shown(file.name), options=options)


class TradeFeed(Action):
    name = "trade-feed"
    path = "feeds/trades/"
    title = _("Send trades")
    lede = _("A file of trades is stored whole or not at all. Trades that are already there change nothing.")
    roles = {Role.EXCHANGE}
    page = False
    received = _("The trades were received.")
    form_class: ClassVar[type[FeedForm]] = FeedForm
    api_fields = [
        Integer("new", pgettext_lazy("records", "New")),
        Integer("changed", pgettext_lazy("records", "Corrected")),
        Integer("unchanged", pgettext_lazy("records", "Already there")),
        Texts("warnings", _("Warnings")),
    ]

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        own = self.viewer.exchange
        loaded = load(stamp, self.form_class.kind, only_from(own, data["sheet"]) if own else data["sheet"])
        return Done(self.received, result={**vars(loaded), "warnings": data["sheet"].warnings})


class AdvicesForm(FeedForm):
    kind = "advices"


class AdviceFileFeed(TradeFeed):
    name = "advice-file-feed"
    path = "feeds/advices/file/"
    title = _("Send advices")
    lede = _("A camt.054 notification or a table of advices. Each reference counts once.")
    received = _("The advices were received.")
    roles = {Role.DEPOSITORY}
    form_class = AdvicesForm


class StatementForm(FeedForm):
    kind = "statement"


class StatementFeed(TradeFeed):
    name = "statement-feed"
    path = "feeds/statement/"
    title = _("Send the statement")
    lede = _("The cash and shares that the CCV held at the end of a day. It is reconciled at once.")
    received = _("The statement was reconciled.")
    roles = {Role.DEPOSITORY}
    form_class = StatementForm
