"""The exchanges' feed of trades (article 316). It answers when the trades are stored."""

from typing import Any

from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from ccvportal.common.clock import Stamp
from ccvportal.common.roles import Role
from ccvportal.files.reading import read
from ccvportal.files.sheet import Options
from ccvportal.files.words import shown
from ccvportal.imports.loading import load
from ccvportal.portal.imports.reading_forms import ConventionsForm, file_field, options_in
from ccvportal.web.actions import Action, Done
from ccvportal.web.columns import Integer, Texts


class FeedForm(ConventionsForm):
    file = file_field()

    def clean(self) -> None:
        if not self.errors:
            file, options = (
                self.cleaned_data["file"],
                Options(**options_in(self.cleaned_data), check_trade_signs=False),
            )
            self.cleaned_data["trades"] = read("trades", file.read(), name=shown(file.name), options=options)


class TradeFeed(Action):
    name = "trade-feed"
    path = "feeds/trades/"
    title = _("Send trades")
    lede = _("A file of trades is stored whole or not at all. Trades that are already there change nothing.")
    roles = {Role.EXCHANGE}
    page = False
    form_class = FeedForm
    result = [
        Integer("new", pgettext_lazy("records", "New")),
        Integer("unchanged", pgettext_lazy("records", "Already there")),
        Texts("warnings", _("Warnings")),
    ]

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        loaded = load(stamp, "trades", data["trades"])
        return Done(
            _("The trades were received."), result={**vars(loaded), "warnings": data["trades"].warnings}
        )
