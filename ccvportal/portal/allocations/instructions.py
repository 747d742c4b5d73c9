"""Allocating trades: many from a file or a program, one with a split, or those ticked in a list."""

from dataclasses import replace
from typing import Any

from django import forms
from django.http import Http404
from django.utils.translation import gettext_lazy as _

from ccvportal.allocations.allocating import Allocated, allocate, edit_client
from ccvportal.allocations.checking import CheckedAllocations, check_allocations, likely_slips
from ccvportal.allocations.models import NAME_LENGTH, REFERENCE_LENGTH, Client
from ccvportal.allocations.naming import is_no_client
from ccvportal.allocations.queries import allocations_by_side
from ccvportal.allocations.rules import SIDES, side_id
from ccvportal.common.clock import Stamp
from ccvportal.common.refusals import BadRows, Refusal
from ccvportal.common.words import by_count
from ccvportal.files.reading import read_records
from ccvportal.files.sheet import Options
from ccvportal.files.values import LABEL
from ccvportal.portal.allocations.forms import MEGABYTES, RowsForm, records_field, sheet_in
from ccvportal.portal.trades.selection import side_in_words
from ccvportal.portal.trades.sides import TradeSide, side_at
from ccvportal.web.actions import Action, Done
from ccvportal.web.columns import Integer, Texts
from ccvportal.web.commands import Facts
from ccvportal.web.fields import SelectionField, SharesField
from ccvportal.web.routes import Link, Object, url
from ccvportal.web.viewer import OPERATORS
from settlement.words import Status

SPARE_LINES = 4
# A side with more clients than this is corrected by file.
MOST_LINES = 100
SUGGESTED_CLIENTS = 500


class ReferenceField(forms.CharField):
    """A client's reference, tidied as a file's cell is, so that both name the same client."""

    def __init__(self, **options: Any) -> None:
        widget = forms.TextInput({"list": "known-clients", "autocomplete": "off"})
        super().__init__(
            **{"label": _("Client"), "max_length": REFERENCE_LENGTH, "widget": widget, **options}
        )

    def to_python(self, value: Any) -> str:
        try:
            return LABEL.parse(super().to_python(value) or "", "")
        except ValueError as fault:
            raise forms.ValidationError(str(fault), "invalid") from None


class Allocating(Action[Object]):
    """Its rows are checked before the lock is taken, so the service opens its own transaction."""

    roles = OPERATORS
    atomic = False
    parent = "allocations"
    template = "allocations/form.html"
    api_fields = [
        Integer("new", _("Allocated for the first time"), "counts__new"),
        Integer("changed", _("Allocated otherwise"), "counts__changed"),
        Integer("unchanged", _("As they were"), "counts__unchanged"),
        Integer("new_clients", _("New clients"), "counts__new_clients"),
        Texts("warnings", _("Warnings")),
    ]

    def done(self, counts: Allocated, warnings: list[str] | None = None) -> Done:
        message = _(
            "Purchases and sales allocated: %(new)s. Changed: %(changed)s. As they were: %(unchanged)s. "
            "New clients: %(new_clients)s."
        ) % {name: f"{count:,}" for name, count in vars(counts).items()}
        return Done(message, result={"counts": counts, "warnings": warnings or []})

    def context(self) -> dict[str, Any]:
        return {"clients": Client.objects.filter(agent=self.agent).order_by("reference")[:SUGGESTED_CLIENTS]}


class AllocationsForm(RowsForm):
    kind = "allocations"
    allocations = records_field(kind)


class AllocateMany(Allocating[None]):
    name = "allocate-trades"
    path = "allocations/new/"
    title = _("Allocate from a file")
    lede = _(
        "A row for each trade and client. A trade's rows must add up to its shares, and they replace "
        "whatever it had. Nothing is stored if any row is bad."
    )
    template = "allocations/upload.html"
    form_class = AllocationsForm
    json_megabytes = MEGABYTES
    button_style = "primary"
    stay = True
    buttons = [Link("file-template", {"kind": "allocations"})]
    example = {"allocations": [{"folio": "BMV/2026-02-04/500001/buy", "client": "C-100", "quantity": 100}]}

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        sheet = sheet_in("allocations", data)
        return self.done(allocate(stamp, self.agent, check_allocations(self.agent, sheet)), sheet.warnings)


class TickedForm(forms.Form):
    selection = SelectionField(worded=side_in_words)
    client = ReferenceField(help_text=_("Your own reference for the client. Only your own firm sees it."))


class AllocateTicked(Allocating[None]):
    name = "allocate-ticked"
    path = "allocations/one-client/"
    title = _("Allocate to a client")
    lede = _("Each of these goes whole to one client, in place of any allocation that it had.")
    parent = "trades"
    form_class = TickedForm

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        keys = data["selection"]
        rows = [{"folio": key, "client": data["client"]} for key in keys]
        try:
            checked = check_allocations(
                self.agent, read_records("allocations", rows, Options(keep_unread_rows=True))
            )
        except BadRows as bad:
            causes = [f"{keys[(each.row or 1) - 1]}: {each.cause}" for each in bad.problems]
            raise Refusal("unknown_trade", "\n".join(causes)) from None
        slips = likely_slips(self.agent, {data["client"]})
        done = self.done(allocate(stamp, self.agent, checked), slips)
        return replace(done, message=" ".join([str(done.message), *slips]))


class SplitForm(forms.Form):
    """Lines of a client and its shares, for a side of so many shares."""

    traded = lines = 0

    def add_line(self, client: str = "", shares: int | None = None) -> None:
        self.lines += 1
        labels = (
            text % {"line": self.lines} for text in (_("Client %(line)d"), _("Shares of client %(line)d"))
        )
        self.fields[f"client_{self.lines}"] = ReferenceField(
            label=next(labels), required=False, initial=client
        )
        self.fields[f"shares_{self.lines}"] = SharesField(label=next(labels), required=False, initial=shares)

    def pairs(self) -> list[tuple[forms.BoundField, forms.BoundField]]:
        return [(self[f"client_{line}"], self[f"shares_{line}"]) for line in range(1, self.lines + 1)]

    def clean(self) -> None:
        if self.errors:
            return
        data, shares = self.cleaned_data, dict[str, int]()
        filled = [
            (client.name, count.name)
            for client, count in self.pairs()
            if data[client.name] or data[count.name]
        ]
        for client, count in filled:
            if not data[client] or not (data[count] or len(filled) == 1):
                self.add_error(count if data[client] else client, _("Give both the client and its shares."))
            else:
                shares[data[client]] = shares.get(data[client], 0) + (data[count] or self.traded)
        if filled and not self.errors and (total := sum(shares.values())) != self.traded:
            cause = by_count(
                total,
                _("These add up to 1 share, and the trade has %(shares)s."),
                _("These add up to %(total)s shares, and the trade has %(shares)s."),
            )
            raise forms.ValidationError(cause % {"total": f"{total:,}", "shares": f"{self.traded:,}"}, "sum")
        data["shares"] = {client: count for client, count in shares.items() if not is_no_client(client)}


class AllocateSide(Allocating[TradeSide]):
    name = "allocate-trade"
    path = "trades/<str:exchange>/<day:day>/<int:folio>/<str:side>/allocate/"
    may_be_text = "folio"
    title = _("Allocate to clients")
    lede = _(
        "One client needs no shares. Write “unallocated” for shares that have no client yet, or empty every "
        "line to take the allocation away."
    )
    parent = "trade"
    template = "allocations/split.html"
    form_class = SplitForm
    api = False

    def load(self) -> TradeSide:
        side = side_at(self.viewer, **self.kwargs)
        if side.account.agent_id != self.agent.pk:
            raise Http404
        self.present = allocations_by_side(self.agent, [side.trade.pk])[side.trade.pk, side.state.side]
        return side

    def available(self) -> bool:
        return self.object.state.status != Status.CANCELLED and len(self.present) <= MOST_LINES

    def facts(self) -> Facts:
        trade = self.object.trade
        return [
            (_("Trade"), trade.key),
            (_("Side"), self.object.state.side.label),
            (_("Security"), trade.security.key),
            (_("Shares"), f"{trade.quantity:,}"),
        ]

    def adjust(self, form: SplitForm) -> None:
        form.traded = self.object.trade.quantity
        for row in self.present:
            form.add_line(row.client.reference, row.quantity)
        if self.present and (rest := form.traded - sum(row.quantity for row in self.present)):
            form.add_line(str(_("Unallocated")), rest)
        for _line in range(SPARE_LINES):
            form.add_line()

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        side = side_id(self.object.trade.pk, SIDES.index(self.object.state.side))
        slips = likely_slips(self.agent, set(data["shares"]))
        allocate(stamp, self.agent, CheckedAllocations(shares={side: data["shares"]}))
        return Done(" ".join([str(_("The allocation has been saved.")), *slips]))


class ClientDetailsForm(forms.Form):
    reference = ReferenceField(label=_("Reference"), widget=forms.TextInput)
    name = forms.CharField(label=_("Name"), max_length=NAME_LENGTH, required=False)


class EditClient(Action[Client]):
    name = "edit-client"
    path = "clients/<int:number>/edit/"
    title = _("Edit the client")
    roles = OPERATORS
    parent = "client"
    form_class = ClientDetailsForm
    edits = True

    def load(self) -> Client:
        return self.viewer.find(Client.objects, "agent", own_only=True, number=self.kwargs["number"])

    def initial(self) -> dict[str, Any]:
        return {"reference": self.object.reference, "name": self.object.name}

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        edit_client(stamp, self.object, data["reference"], data["name"])
        return Done(_("The client has been saved."), url("client", **self.kwargs))
