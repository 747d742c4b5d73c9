"""The affected agent's signed acceptance of a cash settlement or its refusal, and either side's review."""

import hashlib
import json
from collections.abc import Sequence
from typing import Any

from django.db.models import Case, OuterRef, Q, QuerySet, Subquery, When
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.agents.models import Agent, Suspension
from ccvportal.agents.suspensions import suspend, suspended_agents
from ccvportal.common import audit, links
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.outbox import STAFF, Topic, notify
from ccvportal.common.refusals import Refusal
from guarantees.calls.debts import unpaid_debts
from settlement.fails.cash_settlement.figures import settler
from settlement.fails.cash_settlement.rules.responses import Response, may_follow
from settlement.models import CashSettlement, CashSettlementParty, CashSettlementResponse
from settlement.words import Blame

Kind = CashSettlementResponse.Kind
REVIEWING = (Kind.REVIEW, Kind.ANSWERED)
MESSAGES: dict[str, str] = {
    Kind.ACCEPTED: gettext_noop("%(agent)s has accepted cash settlement %(folio)s."),
    Kind.REVIEW: gettext_noop("%(agent)s asks for a review of cash settlement %(folio)s: %(text)s"),
    Kind.REFUSED: gettext_noop(
        "%(agent)s refuses cash settlement %(folio)s, which is ground for suspension (4021.V): %(text)s"
    ),
    Kind.ANSWERED: gettext_noop("The CCV has reviewed cash settlement %(folio)s for %(agent)s: %(text)s"),
}


def parties_with_response() -> QuerySet[CashSettlementParty]:
    """Every party to a cash settlement, with ``response``: the kind of its latest response, or None.

    A refusal stands again once the review that followed it has been answered.
    """
    said = CashSettlementResponse.objects.filter(party=OuterRef("pk")).order_by("-pk").values("kind")
    rows = CashSettlementParty.objects.alias(
        latest=Subquery(said[:1]), stance=Subquery(said.exclude(kind__in=REVIEWING)[:1])
    ).annotate(
        response=Case(When(latest=Kind.ANSWERED, stance=Kind.REFUSED, then="stance"), default="latest")
    )
    return rows.select_related("settlement__security", "account__agent", "account__clearing_agent")


def to_be_signed() -> QuerySet[CashSettlementParty]:
    """The affected parties that have a final figure and have not accepted it."""
    rows = parties_with_response().filter(role=Blame.AFFECTED, settlement__state=CashSettlement.State.FINAL)
    return rows.filter(Q(response=None) | ~Q(response=Kind.ACCEPTED))


def awaiting_signature() -> QuerySet[CashSettlementParty]:
    """The affected parties whose signatory is the next to speak."""
    return to_be_signed().filter(Q(response=None) | Q(response__in=[Kind.ANSWERED, Kind.RESTATED]))


def standing_acceptances(parties: Sequence[CashSettlementParty]) -> list[CashSettlementResponse]:
    """These parties' signatures, other than those of terms that have since been corrected."""
    said = CashSettlementResponse.objects.filter(party__in=parties).order_by("pk")
    latest = {response.party_id: response for response in said}
    return [response for response in latest.values() if response.kind == Kind.ACCEPTED]


def terms_digest(party: CashSettlementParty) -> str:
    """The SHA-256 of the terms that a party signs. Stored acceptances rely on it, so it never changes."""
    settlement = party.settlement
    terms = [settlement.folio, str(settlement.date), settlement.security.key, party.account.agent.code]
    terms += [party.quantity, party.trade_amount, party.amount, party.spans]
    return hashlib.sha256(json.dumps(terms, separators=(",", ":")).encode()).hexdigest()


def open_to(kind: str, parties: Sequence[CashSettlementParty]) -> list[CashSettlementParty]:
    """The parties, among those given, for which this kind of response may be recorded now.

    A late party signs nothing, but may ask for a review from the first figure on.
    """
    ids = [party.pk for party in parties]
    rows: list[Any] = list(to_be_signed().filter(pk__in=ids).order_by("pk"))
    if kind in REVIEWING:
        late = parties_with_response().filter(pk__in=ids, role=Blame.LATE)
        rows += late.exclude(settlement__state=CashSettlement.State.STRUCK).order_by("pk")
    asked = CashSettlementResponse.objects.filter(party__in=ids, kind=Kind.REVIEW)
    reviewed = set(asked.values_list("party", "digest"))
    return [
        party
        for party in rows
        if may_follow(Response(kind), party.response, reviewed=(party.pk, terms_digest(party)) in reviewed)
    ]


@article("376.03")
@locked
def respond(
    stamp: Stamp, parties: Sequence[CashSettlementParty], kind: str, text: str = "", name: str = ""
) -> None:
    """Record a response for one agent's accounts in one cash settlement. ``name`` is the signatory's."""
    if not (parties := open_to(kind, parties)):
        message = _("That does not apply now: the figure is not final, or was accepted or reviewed already.")
        raise Refusal("out_of_order", message)
    if kind != Kind.ACCEPTED and not text.strip():
        raise Refusal("reason_required", _("Write the reasons."))
    for party in parties:
        digest = terms_digest(party)
        party.responses.create(
            kind=Response(kind), text=text, author=stamp.actor, author_name=name, at=stamp.at, digest=digest
        )
        agent, folio = party.account.agent.code, party.settlement_id
        audit.record(stamp, f"cash_settlement.{kind}", folio, agent=agent, terms=digest, text=text)
    values = {"agent": agent, "folio": folio, "text": text, "link": links.CASH_SETTLEMENT.format(folio)}
    to = (agent, *(settler(party).code for party in parties), *STAFF)
    notify(stamp, Topic.FAILS, f"cash_settlement.{kind}", to, MESSAGES[kind], **values)


@article("4021.V")
def liable_for_refusal(parties: Sequence[CashSettlementParty]) -> list[Agent]:
    """The clearing agents that may be suspended because these parts were paid in full and then refused.

    The article is about the affected clearing agent, so its client is never among them.
    """
    refused = list(to_be_signed().filter(Q(response=Kind.REFUSED), pk__in=[party.pk for party in parties]))
    unpaid = set(unpaid_debts().filter(key__in=[each.key for each in refused]).values_list("key", flat=True))
    suspended = suspended_agents(Suspension.Kind.DEFINITIVE)
    liable = dict.fromkeys(settler(party) for party in refused if party.key not in unpaid)
    return [agent for agent in liable if agent.pk not in suspended]


@locked
def suspend_for_refusal(stamp: Stamp, parties: Sequence[CashSettlementParty], reason: str) -> None:
    """Suspend definitively the affected clearing agent that has been paid and refuses to accept the terms."""
    if not (liable := liable_for_refusal(parties)):
        message = _(
            "The agent has not refused, or has not been paid in full, so article 4021.V does not apply."
        )
        raise Refusal("no_ground", message)
    for agent in liable:
        suspend(stamp, agent, Suspension.Kind.DEFINITIVE, Suspension.Cause.ACCEPTANCE, reason)
