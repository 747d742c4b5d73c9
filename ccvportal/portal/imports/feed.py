"""The exchanges' and the depository's feeds of files (305 and 316). Each answers when the file is stored."""

from typing import Any, ClassVar

from django import forms
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from ccvportal.common import clock
from ccvportal.common.clock import Stamp
from ccvportal.common.roles import Role
from ccvportal.files.reading import read, rows_as_written
from ccvportal.files.sheet import Options
from ccvportal.files.words import shown
from ccvportal.imports.depository import FedAdvices
from ccvportal.imports.loading import load
from ccvportal.imports.rows import Rows
from ccvportal.imports.statements import load_statement
from ccvportal.imports.trade_feed import feed_in_parts, feed_trades, is_in_parts
from ccvportal.interchange.exchanges.outcomes import Result
from ccvportal.portal.imports.reading_forms import ConventionsForm, file_field, options_in
from ccvportal.web.actions import Action, Done
from ccvportal.web.columns import Code, Integer, Nested, Serial, Text, Texts
from ccvportal.web.routes import Words

ROWS_NAMED = 1000


class FeedForm(ConventionsForm):
    kind = "trades"
    file = file_field()

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        # Nothing changes a feed's fields, so its forms share them. Django would copy each deeply.
        self.base_fields = {}  # type: ignore[misc]
        super().__init__(*args, **kwargs)
        self.fields = dict(type(self).base_fields)

    def clean(self) -> None:
        if not self.errors:
            file, options = (
                self.cleaned_data["file"],
                Options(**options_in(self.cleaned_data), check_trade_signs=False, keep_unread_trades=True),
            )
            self.cleaned_data["sheet"] = read(self.kind, file.read(), name=shown(file.name), options=options)


class FileFeed(Action):
    page = False
    received: ClassVar[Words]
    form_class: ClassVar[type[FeedForm]] = FeedForm
    api_fields = [
        Integer("new", pgettext_lazy("records", "New")),
        Integer("changed", pgettext_lazy("records", "Corrected")),
        Integer("unchanged", pgettext_lazy("records", "Already there")),
        Texts("warnings", _("Warnings")),
    ]

    def adjust(self, form: Any) -> None:
        self.form = form

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        loaded = load(stamp, self.form_class.kind, data["sheet"])
        return Done(self.received, result={**vars(loaded), "warnings": data["sheet"].warnings})


class TradesForm(FeedForm):
    partial = forms.BooleanField(
        label=_("Book the good rows, and set the others aside"),
        required=False,
        help_text=_("It may also be given in the address, as ?partial=true."),
    )

    def clean(self) -> None:
        if not self.errors:
            data = self.cleaned_data
            options = Options(
                **options_in(data),
                check_trade_signs=False,
                keep_unread_trades=True,
                set_aside=data["partial"],
            )
            content = data["file"].read()
            data["sheet"] = read(self.kind, content, name=shown(data["file"].name), options=options)
            data["originals"] = lambda rows: rows_as_written(self.kind, content, options, rows)


class TradeFeed(FileFeed):
    name = "trade-feed"
    path = "feeds/trades/"
    title = _("Send trades")
    lede = _(
        "A file of trades is stored whole or not at all, unless you ask for partial. "
        "Trades that are already there change nothing."
    )
    roles = {Role.EXCHANGE}
    received = _("The trades were received.")
    form_class = TradesForm
    in_query = ("partial",)
    few_trips = True
    api_fields = [
        *FileFeed.api_fields,
        Integer("waiting", pgettext_lazy("reports", "Waiting")),
        Integer("set_aside", pgettext_lazy("reports", "Set aside")),
        Integer("ignored", pgettext_lazy("reports", "Ignored")),
        Nested(
            "rows",
            _("The first rows that were not booked"),
            columns=[
                Integer("row", _("Row"), "report__row"),
                Code("result", _("Result"), "ending__result"),
                Code("code", _("Code"), "ending__code"),
                Text("reason", _("Reason"), "ending__reason"),
                Serial("number", _("Number"), "ending__kept"),
            ],
        ),
    ]

    @property
    def atomic(self) -> bool:  # type: ignore[override]
        return not is_in_parts(self.form.cleaned_data["sheet"], self.form.cleaned_data["partial"])

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        sheet = data["sheet"]
        sent = stamp, self.viewer.exchange, sheet, data["originals"]
        fed = feed_trades(*sent, partial=data["partial"]) if self.atomic else feed_in_parts(*sent)
        left = {"waiting": fed.count(Result.WAITING), "set_aside": fed.count(Result.SET_ASIDE)}
        rest = {"warnings": sheet.warnings, "ignored": fed.ignored, "rows": fed.left[:ROWS_NAMED]}
        return Done(self.received, result=vars(fed.loaded) | left | rest)


class AdvicesForm(FeedForm):
    kind = "advices"

    def clean(self) -> None:
        super().clean()
        if not self.errors:
            self.cleaned_data["advices"] = FedAdvices(clock.stamp_now(""), self.cleaned_data["sheet"])


class AdviceFileFeed(FileFeed):
    name = "advice-file-feed"
    path = "feeds/advices/file/"
    title = _("Send advices")
    lede = _("A camt.054 notification or a table of advices. Each payment counts once.")
    received = _("The advices were received.")
    roles = {Role.DEPOSITORY}
    form_class = AdvicesForm

    @property
    def atomic(self) -> bool:  # type: ignore[override]
        return not self.form.cleaned_data["advices"].parts[1:]

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        if self.atomic:
            return super().perform(stamp, data)
        loaded = data["advices"].book(stamp)
        return Done(self.received, result={**vars(loaded), "warnings": data["sheet"].warnings})


class StatementForm(FeedForm):
    kind = "statement"


class StatementFeed(FileFeed):
    name = "statement-feed"
    path = "feeds/statement/"
    title = _("Send the statement")
    lede = _("The cash and shares that the CCV held at the end of a day. It is reconciled at once.")
    received = _("The statement was reconciled.")
    roles = {Role.DEPOSITORY}
    form_class = StatementForm
    atomic = False

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        loaded = load_statement(stamp, rows := Rows(data["sheet"]), day_by_day=True)
        rows.refuse_if_bad()
        return Done(self.received, result={**vars(loaded), "warnings": data["sheet"].warnings})
