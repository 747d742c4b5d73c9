"""The exchanges' feeds of prices and securities, and the depository's of its yield."""

import csv
import io
import json
from dataclasses import replace
from datetime import date
from itertools import compress
from typing import Any, ClassVar

from django import forms
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from ccvportal.common import clock
from ccvportal.common.clock import Stamp
from ccvportal.common.refusals import Problem, Refusal
from ccvportal.common.roles import Role
from ccvportal.files.kinds import KINDS
from ccvportal.files.reading import read
from ccvportal.files.sheet import POINT, Options, Sheet
from ccvportal.files.words import shown
from ccvportal.imports.feeds import prices, securities, yields
from ccvportal.imports.feeds.delivery import Receipt
from ccvportal.imports.sizes import require_bounded_feed
from ccvportal.market.models import Security
from ccvportal.portal.imports.reading_forms import ConventionsForm, options_in
from ccvportal.web.actions import Action, Done
from ccvportal.web.columns import Choice, Code, Integer, LongText, Nested, Texts
from ccvportal.web.fields import MoneyField, RecordsField, UploadField

RESULTS = {"waiting": pgettext_lazy("records", "Waiting"), "refused": pgettext_lazy("records", "Refused")}
EITHER = _("Send either a file or the figures themselves.")


def _read_records(kind: str, records: list[dict[str, Any]], day: date) -> Sheet:
    """Records that came as JSON, through the reader that a file goes through. The first is row 1."""
    text = io.StringIO()
    writer = csv.DictWriter(text, KINDS[kind].names, quoting=csv.QUOTE_ALL, extrasaction="ignore")
    writer.writeheader()
    writer.writerows({"date": day.isoformat(), **record} for record in records)
    options = Options(decimal=POINT, keep_unread_rows=True)
    sheet = read(kind, text.getvalue().encode(errors="replace"), options=options)
    sheet.row_numbers = [row - 1 for row in sheet.row_numbers]
    problems = [replace(problem, row=(problem.row or 1) - 1) for problem in sheet.unread]
    # The reader skips or mends what a publisher's history may hold. A program is told of each such row.
    cause = str(_("A figure is missing or cannot be read, or the close is outside the low and the high."))
    mended = {
        row
        for row, lacks in zip(sheet.row_numbers, sheet.stand_ins, strict=False)
        if any(records[row - 1].get(name) for name in compress(("open", "high", "low"), lacks))
    }
    skipped = set(range(1, len(records) + 1)) - {*sheet.row_numbers, *(problem.row for problem in problems)}
    repeated = str(_("It repeats an earlier row."))
    texts = [json.dumps(record, sort_keys=True) for record in records] if skipped else []
    first = {text: row for row, text in reversed(list(enumerate(texts, 1)))}
    problems += [Problem(row, "", cause) for row in mended]
    problems += [Problem(row, "", repeated if first[texts[row - 1]] < row else cause) for row in skipped]
    good = sheet.take([place for place, row in enumerate(sheet.row_numbers) if row not in mended])
    return replace(good, warnings=[], unread=problems)


class FeedForm(ConventionsForm):
    kind: ClassVar[str]
    file = UploadField(required=False, help_text=EITHER)

    def sent(self) -> Sheet | None:
        """The figures that came in the request itself."""
        raise NotImplementedError

    def clean(self) -> None:
        if self.errors:
            return
        file, sheet = self.cleaned_data["file"], self.sent()
        if (sheet is None) == (file is None):
            raise forms.ValidationError(EITHER, "either")
        if file:
            options = Options(**options_in(self.cleaned_data), keep_unread_rows=True)
            sheet = read(self.kind, file.read(), name=shown(file.name), options=options)
        assert sheet is not None
        require_bounded_feed(self.kind, sheet)
        self.cleaned_data["sheet"] = sheet


class ExchangeForm(FeedForm):
    listed_in: ClassVar[str] = "prices"
    exchange = forms.ChoiceField(
        label=_("Exchange"),
        choices=Security.Listing.choices,
        required=False,
        help_text=_("Only for an account that names no exchange."),
    )

    def sent(self) -> Sheet | None:
        records, day = self.cleaned_data[self.listed_in], self.cleaned_data.get("date") or clock.today()
        return _read_records(self.kind, records, day) if records else None


class ClosesForm(ExchangeForm):
    kind = "prices"
    date = forms.DateField(label=_("Date"), required=False, help_text=_("Today, if it is left out."))
    prices = RecordsField(KINDS["prices"].names, label=_("Prices"))


class OpeningsForm(ClosesForm):
    kind = "openings"
    prices = RecordsField(KINDS["openings"].names, label=_("Prices"))


class ListForm(ExchangeForm):
    kind = listed_in = "securities"
    securities = RecordsField(KINDS["securities"].names, label=_("Securities"))


class YieldForm(FeedForm):
    kind = "yields"
    date = forms.DateField(label=_("Date"), required=False, help_text=_("Today, if it is left out."))
    amount = MoneyField(label=_("Amount"), required=False, zero=True)
    reference = forms.CharField(label=_("Reference"), max_length=yields.REFERENCE_LENGTH, required=False)

    def sent(self) -> Sheet | None:
        data = self.cleaned_data
        if data["amount"] is None:
            return None
        record = {
            "date": data["date"] or clock.today(),
            "amount": data["amount"],
            "reference": data["reference"],
        }
        return Sheet("", {name: [value] for name, value in record.items()}, [1])


class MarketFeed(Action):
    roles = {Role.EXCHANGE}
    page = False
    api_fields = [
        Integer("new", pgettext_lazy("records", "New")),
        Integer("changed", pgettext_lazy("records", "Corrected")),
        Integer("unchanged", pgettext_lazy("records", "Already there")),
        *(Integer(key, label) for key, label in RESULTS.items()),
        Nested(
            "rows",
            _("Rows that did not load"),
            columns=[
                Integer("row", _("Row")),
                Code("key", _("Security")),
                Choice("result", _("Outcome"), choices=RESULTS),
                LongText("reason", _("Reason")),
            ],
        ),
        Texts("warnings", _("Warnings")),
    ]

    def receive(self, stamp: Stamp, data: dict[str, Any]) -> Receipt:
        raise NotImplementedError

    def exchange(self, data: dict[str, Any]) -> str:
        own = self.viewer.exchange or data["exchange"]
        if not own:
            raise Refusal(
                "exchange_needed", str(_("This account names no exchange. Say which one sends this."))
            )
        if data["exchange"] not in ("", own):
            raise Refusal("other_exchange", str(_("An exchange sends only its own prices.")))
        return own

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        receipt = self.receive(stamp, data)
        if receipt.rows:
            return Done(_("Some rows did not load. Each says why."), result=receipt)
        return Done(_("The figures were received."), result=receipt)


class OpeningsFeed(MarketFeed):
    name = "openings-feed"
    path = "feeds/prices/opening/"
    title = _("Send opening prices")
    lede = _("Once the market has opened. A doubtful row waits for the CCV's staff, and the rest load.")
    form_class = OpeningsForm
    example = {"prices": [{"security": "1_ACME_A", "open": "50.10"}]}

    def receive(self, stamp: Stamp, data: dict[str, Any]) -> Receipt:
        return prices.receive_openings(stamp, self.exchange(data), data["sheet"])


class ClosesFeed(MarketFeed):
    name = "closes-feed"
    path = "feeds/prices/"
    title = _("Send closing prices and volumes")
    lede = _("Once the market has closed. A doubtful row waits for the CCV's staff, and the rest load.")
    form_class = ClosesForm
    example = {"prices": [{"security": "1_ACME_A", "open": "50.10", "close": "50.45", "volume": "125000"}]}

    def receive(self, stamp: Stamp, data: dict[str, Any]) -> Receipt:
        return prices.receive_closes(stamp, self.exchange(data), data["sheet"])


class SecuritiesFeed(MarketFeed):
    name = "securities-feed"
    path = "feeds/securities/"
    title = _("Send the list of securities")
    lede = _("New listings are added. A change to one that is on file waits for the CCV's staff.")
    form_class = ListForm
    example = {"securities": [{"security": "1_ACME_A", "market": "domestic"}]}

    def receive(self, stamp: Stamp, data: dict[str, Any]) -> Receipt:
        return securities.receive_list(stamp, self.exchange(data), data["sheet"])


class YieldFeed(MarketFeed):
    name = "yield-feed"
    path = "feeds/yield/"
    title = _("Send a day's yield")
    lede = _("The next opening shares it out. One that the funds' cash cannot have earned waits for staff.")
    roles = {Role.DEPOSITORY}
    form_class = YieldForm

    def receive(self, stamp: Stamp, data: dict[str, Any]) -> Receipt:
        return yields.receive_yields(stamp, data["sheet"])
