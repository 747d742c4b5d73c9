"""The filters of a list of trades, and the trades and sides that they select."""

import re
from collections.abc import Mapping
from datetime import date
from typing import Any

from django import forms
from django.db.models import Max, Min, Q
from django.utils.translation import gettext_lazy as _

from ccvportal.agents.models import Agent
from ccvportal.allocations.models import REFERENCE_LENGTH
from ccvportal.allocations.naming import is_no_client
from ccvportal.allocations.queries import clients_meant, has_unallocated, is_allocated_to
from ccvportal.allocations.sides import own_accounts
from ccvportal.portal.trades import wording
from ccvportal.portal.trades.folios import FOLIO_FILTERS, with_folio_asked
from ccvportal.portal.trades.state_filter import STATES, may_be_in
from ccvportal.web.filters import FieldFilter, agent_filter, choice_filter, day_filter, security_filter
from settlement.models import Batch, Trade
from settlement.positions.for_margin import determined_to
from settlement.positions.scope import Accounts, has_side
from settlement.trades.changes import Bookmark, bookmark_before, bookmark_now, changed_after
from settlement.words import Side, Status

SIDES: dict[str, Any] = {Side.BUY: Side.BUY.label, Side.SELL: Side.SELL.label}
BOOKMARK = re.compile(r"[0-9]{1,18}(-[0-9]{1,18}){3}")


class ChangedSinceField(forms.CharField):
    """A bookmark, which is what a program sends, or a date and time, which is what a person types."""

    def __init__(self, **options: Any) -> None:
        super().__init__(label=_("Changed since"), max_length=80, required=False, **options)
        self.widget.attrs["placeholder"] = _("YYYY-MM-DD HH:MM")

    def clean(self, value: Any) -> Bookmark | None:
        if not (text := super().clean(value)):
            return None
        if not BOOKMARK.fullmatch(text):
            moment = forms.DateTimeField().clean(text)
            if not 1900 < moment.year < 3000:
                raise forms.ValidationError(forms.DateTimeField.default_error_messages["invalid"])
            return bookmark_before(moment)
        mark = Bookmark(*map(int, text.split("-")))
        if any(theirs > ours for theirs, ours in zip(mark, bookmark_now(), strict=True)):
            raise forms.ValidationError(_("That bookmark is ahead of the books. Read the trades afresh."))
        return mark


DATE_FILTERS = {
    "trade_date": day_filter("", _("Trade date")),
    "since": day_filter("", _("From")),
    "until": day_filter("", _("To")),
    "due": day_filter("", _("Due date")),
    "changed_since": FieldFilter(ChangedSinceField()),
}
TRADE_FILTERS = {
    **DATE_FILTERS,
    "agent": agent_filter(""),
    "security": security_filter(""),
    "side": choice_filter("", _("Side"), SIDES),
    "state": choice_filter("", _("State"), STATES),
    "status": choice_filter("", _("Registration"), wording.REGISTRATION),
    "client": FieldFilter(forms.CharField(label=_("Client"), max_length=REFERENCE_LENGTH)),
    **FOLIO_FILTERS,
}


def side_in_words(key: str) -> str:
    """A side's key, which ends in ``buy`` or ``sell``, in the reader's language."""
    trade, _slash, side = key.rpartition("/")
    return f"{trade} · {SIDES[side]}" if side in SIDES else key


def due_on(day: date) -> Any:
    """The trades due on a day, found by primary key, since the due date has no index among trades."""
    batches = Batch.objects.filter(due=day)
    ids = batches.aggregate(first=Min("first_trade", default=0), last=Max("last_trade", default=0))
    return Trade.objects.filter(id__range=(ids["first"], ids["last"]), batch__in=batches)


def trades_asked(asked: Mapping[str, Any], accounts: Accounts) -> Any:
    """The trades that pass the filters on a whole trade. `side_matches` has those on one side."""
    rows = with_folio_asked(due_on(asked["due"]) if asked["due"] else Trade.objects.all(), asked)
    if asked["trade_date"]:
        rows = rows.made_on(asked["trade_date"])
    if asked["since"] or asked["until"]:
        rows = rows.made_between(asked["since"] or date.min, asked["until"] or date.max)
    if asked["security"]:
        rows = rows.filter(security=asked["security"])
    return rows.filter(changed_after(asked["changed_since"], accounts)) if asked["changed_since"] else rows


def sides_asked(asked: Mapping[str, Any]) -> list[Side]:
    return [Side(asked["side"])] if asked.get("side") else [Side.SELL, Side.BUY]


def has_status(side: Side, status: str | None) -> Q:
    short = "detour__seller_short" if side == Side.SELL else "detour__buyer_short"
    if status in (Status.PENDING_WITH_GUARANTEE, Status.PENDING_WITHOUT_GUARANTEE):
        pending = Status.PENDING_WITHOUT_GUARANTEE
        return Q((short, status == pending), detour__status=pending)
    if status in (Status.ASSIGNED, Status.REGISTERED):
        plain = Q(("pk__gt" if status == Status.ASSIGNED else "pk__lte", determined_to()), detour=None)
        return plain | Q(detour__status=status)
    return Q(detour__status=status) if status else Q()


def whose_clients(agent: Agent | None, asked: Mapping[str, Any]) -> dict[str, Any]:
    """What `side_matches` needs beside the filters: who asks, and which of its clients it means."""
    return {"asker": agent, "clients": clients_meant(agent, asked.get("client", ""))}


def has_client(side: Side, asked: Mapping[str, Any]) -> Q:
    """The asker's own sides that are these clients', or nobody's. Staff have no agent, so they find none."""
    if (agent := asked.get("asker")) is None:
        return Q(pk__in=[])
    nobody = is_no_client(asked["client"])
    whose = (
        has_unallocated(agent, side) if nobody else is_allocated_to(agent, side, asked["clients"].values())
    )
    return has_side(side, own_accounts(agent)) & whose


def side_matches(side: Side, accounts: Accounts, asked: Mapping[str, Any]) -> Q:
    """The trades whose side is in these accounts, has the status asked for, and may be in the state."""
    in_state = may_be_in(asked.get("state"), side, accounts, asked.get("security"))
    whose = has_client(side, asked) if asked.get("client") else Q()
    return has_side(side, accounts) & has_status(side, asked.get("status")) & in_state & whose
