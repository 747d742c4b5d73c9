"""Warnings on an agent's first page and on the console, and finding a folio."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from django.db.models import F, Q, QuerySet, Sum
from django.utils.translation import gettext_lazy as _

from ccvportal.common import clock
from ccvportal.common.compiled import compiled
from ccvportal.common.roles import Role
from ccvportal.portal.fails.cash_settlement.in_view import waiting_settlements
from ccvportal.portal.fails.vocabulary import in_view
from ccvportal.web.panels import Card, Finder, Hit, Place
from ccvportal.web.routes import url
from ccvportal.web.viewer import AGENTS, DESK, READERS, Viewer
from guarantees.calls.debts import unpaid_debts
from settlement.fails.cash_settlement.acceptance import Kind, awaiting_signature, parties_with_response
from settlement.fails.cash_settlement.review import review_due
from settlement.fails.penalties import repricing
from settlement.fails.penalties.accrual import missing_rate_day
from settlement.fails.status import open_fails
from settlement.models import CashSettlementParty, Penalty
from settlement.words import Blame, Shortage

MOST = 3


def _owed(debts: Any) -> int:
    return debts.aggregate(owed=Sum(F("amount") - F("paid"), default=0))["owed"]


@compiled
def _unsigned(viewer: Viewer) -> QuerySet[CashSettlementParty]:
    return in_view(viewer, awaiting_signature()).order_by("pk")[:MOST]


class AgentWarnings(Card):
    name = "fails-warnings"
    place = Place.TODAY_ALERTS
    roles = AGENTS
    template = "fails/today.html"
    order = 30

    def context(self) -> dict[str, Any] | None:
        today = clock.today()
        fails = in_view(self.viewer, open_fails(today))
        values = {
            "affected": [
                fail
                for fail in fails
                if fail.role == Blame.AFFECTED and fail.cause == Shortage.SHARES and fail.days_left <= 1
            ],
            "unsigned": _unsigned(self.viewer),
            "owed": _owed(unpaid_debts().filter(agent=self.viewer.agent)),
        }
        return values if any(values.values()) else None


class DeskWarnings(Card):
    name = "fails-desk"
    place = Place.CONSOLE_ALERTS
    roles = DESK
    template = "fails/console.html"
    order = 40

    def context(self) -> dict[str, Any] | None:
        responses = Counter(
            parties_with_response()
            .filter(Q(response__in=[Kind.REVIEW, Kind.REFUSED]))
            .values_list(F("response"), flat=True)
        )
        recent = repricing.priced().filter(date__gte=clock.today() - repricing.RECENT)
        due = review_due() if self.viewer.has({Role.RISK}) else None
        values = {
            "missing_rate": missing_rate_day(),
            "changed_rates": repricing.days_with_another_rate(recent),
            "waiting": waiting_settlements(),
            "reviews": responses[Kind.REVIEW],
            "refusals": responses[Kind.REFUSED],
            "owed": _owed(unpaid_debts()),
            "review_due": due if due and due <= clock.today() else None,
        }
        return values if any(values.values()) else None


class FailFinder(Finder):
    name = "fails"
    title = _("Penalties and cash settlements")
    roles = READERS

    def find(self, viewer: Viewer, text: str) -> Iterator[Hit]:
        number = text.upper().removeprefix("LEE").strip()
        if not (number.isascii() and number.isdigit() and len(number) < 18):
            return
        if party := in_view(viewer, parties_with_response()).filter(settlement=number).first():
            label = _("Cash settlement %(folio)s · %(security)s") % {
                "folio": int(number),
                "security": party.settlement.security,
            }
            yield Hit(label, url("cash-settlement", folio=int(number)), str(party.settlement.date))
        if penalty := in_view(viewer, Penalty.objects.filter(folio=number)).first():
            yield Hit(
                _("Penalty %(folio)s") % {"folio": penalty},
                url("penalty", folio=penalty.folio),
                str(penalty.date),
            )
