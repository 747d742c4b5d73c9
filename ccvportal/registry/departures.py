"""An agent's withdrawal or revocation. Neither finishes while anything is open."""

from dataclasses import dataclass
from datetime import date

from django.db.models import Q
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.agents.models import Agent, Sponsorship
from ccvportal.billing.arrears import account_of
from ccvportal.billing.closing import bill_so_far, unbilled_of
from ccvportal.billing.models import DocumentRequest
from ccvportal.common import audit, links
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.outbox import THE_MARKET, Topic, notify
from ccvportal.common.refusals import Refusal, require_reason
from ccvportal.common.roles import Role
from ccvportal.custody.instructions.queries import open_instructions
from ccvportal.custody.models import Instruction
from ccvportal.discipline.sanctions.measures import has_open_matters, revocations
from ccvportal.ledger.accounts import Account, Kind
from ccvportal.ledger.balances import holdings
from ccvportal.registry.contracts import running_after, stop_sponsorships
from ccvportal.registry.models import Departure
from ccvportal.rulebook.parameters import parameters_on
from guarantees.calls.charges import unpaid_charges
from guarantees.calls.debts import unpaid_debts
from guarantees.clearing_fund.share_advances import owed_by
from guarantees.collateral.withdrawals import return_funds
from settlement.positions.activity import has_anything_open

Status = Departure.Status


@dataclass(frozen=True)
class Obstacle:
    code: str
    text: str


def departure_of(agent: Agent) -> Departure | None:
    """The agent's withdrawal or revocation that is under way, if any."""
    return agent.departures.filter(status=Status.UNDER_WAY).first()


def obstacles(agent: Agent, day: date) -> list[Obstacle]:
    """What keeps an agent's entry in the register from being closed."""
    fees, pays_first = account_of(agent, day).balance, parameters_on(day).text("fees_on_leaving") == "paid"
    # If it came back, it would come to an account that is closed.
    sent = open_instructions().filter(source_owner=agent.code).exclude(kind=Instruction.Kind.WITHDRAWAL)
    in_transit = sent.exists()
    tests = [
        ("trades", _("It has trades or obligations that are not settled"), has_anything_open(agent)),
        ("calls", _("It has a call that is not covered"), agent.calls.filter(covered_at=None).exists()),
        (
            "charges",
            _("It owes a penalty or a cash settlement"),
            unpaid_charges().filter(Q(agent=agent) | Q(clearing_agent=agent)).exists(),
        ),
        (
            "advance",
            _("Its share of the clearing fund still owes the CCV's capital"),
            owed_by(agent.code) > 0,
        ),
        ("credits", _("The CCV still owes it money"), unpaid_debts().filter(agent=agent).exists()),
        (
            "balances",
            _("Its settlement account is not empty"),
            any(holdings(Account(agent.code, kind)) for kind in (Kind.SETTLEMENT, Kind.EARLY_DELIVERY)),
        ),
        ("transit", _("Something that left its settlement account is still in transit"), in_transit),
        (
            "contracts",
            _("It still clears for another agent"),
            running_after(day).filter(clearing_agent=agent).exists(),
        ),
        ("fees", _("It has statements to pay"), fees > 0),
        ("fee_credit", _("It has a credit in fees that the CCV must refund"), fees < 0),
        ("unbilled", _("It has fees that are not billed yet"), pays_first and bool(unbilled_of(agent, day))),
        (
            "documents",
            _("It has asked for a document and has no answer yet"),
            pays_first and agent.document_requests.filter(status=DocumentRequest.Status.REQUESTED).exists(),
        ),
        # The text gives no detail, because a case is confidential (article 625).
        ("matters", _("A matter is pending with the director general"), has_open_matters(agent)),
    ]
    return [Obstacle(code, text) for code, text, is_open in tests if is_open]


def _require_under_way(agent: Agent) -> Departure:
    if (departure := departure_of(agent)) is None:
        raise Refusal("not_leaving", _("%(agent)s is not leaving.") % {"agent": agent})
    return departure


def _end_membership(stamp: Stamp, agent: Agent, ends_on: date, kind: Departure.Kind) -> None:
    # One that leaves before its first day is never a member.
    agent.ends_on = max(min(ends_on, agent.ends_on or ends_on), agent.starts_on or ends_on)
    agent.save(update_fields=["ends_on"])
    contracts = Sponsorship.objects.filter(Q(agent=agent) | Q(clearing_agent=agent))
    stop_sponsorships(stamp, contracts, agent.ends_on)
    audit.record(stamp, "agent.end", kind, agent=agent.code, ends_on=agent.ends_on)
    notify(
        stamp,
        Topic.REGISTRY,
        "agent.ended",
        THE_MARKET,
        gettext_noop("%(name)s (%(agent)s) is no longer a member from %(day)s: %(reason)s."),
        link=links.REGISTER,
        name=agent.name,
        agent=agent,
        day=agent.ends_on,
        reason=kind.label,
    )


@locked
def give_notice(stamp: Stamp, agent: Agent, reason: str) -> Departure:
    """Begin an agent's withdrawal. It stays a member, with every duty, until staff finish it."""
    agent.refresh_from_db()
    require_reason(reason)
    if agent.starts_on is None:
        raise Refusal("not_a_member", _("%(agent)s has not been admitted.") % {"agent": agent})
    if agent.ends_on or departure_of(agent):
        raise Refusal("agent_leaving", _("%(agent)s is leaving, or has left.") % {"agent": agent})
    departure = agent.departures.create(kind=Departure.Kind.WITHDRAWAL, reason=reason, begun_on=stamp.day)
    audit.record(stamp, "departure.begin", departure.kind, agent=agent.code, reason=reason)
    message = gettext_noop("%(agent)s gives notice of its withdrawal.")
    to = (agent.code, Role.OPERATIONS, Role.RISK, Role.DIRECTOR_GENERAL)
    notify(stamp, Topic.REGISTRY, "departure.begun", to, message, link=links.AGENT.format(agent), agent=agent)
    return departure


@locked
def cancel_withdrawal(stamp: Stamp, agent: Agent) -> None:
    departure = _require_under_way(agent)
    if departure.kind != Departure.Kind.WITHDRAWAL:
        raise Refusal("membership_revoked", _("A revocation cannot be taken back here (article 612)."))
    departure.status, departure.finished_on = Status.CANCELLED, stamp.day
    departure.save()
    audit.record(stamp, "departure.cancel", departure.kind, agent=agent.code)


@article("612", "6011")
@locked
def carry_out_revocations(stamp: Stamp) -> int:
    """End the membership of each newly revoked agent.

    From the business day after the notice it trades no more, but still settles what is open.
    """
    known = set(Departure.objects.values_list("case_number", flat=True))
    new = [each for each in revocations() if each.case_number not in known]
    for revocation in new:
        agent = Agent.objects.get(pk=revocation.agent_id)
        agent.departures.filter(status=Status.UNDER_WAY).update(
            status=Status.CANCELLED, finished_on=stamp.day
        )
        departure = agent.departures.create(
            kind=Departure.Kind.REVOCATION,
            case_number=revocation.case_number,
            begun_on=revocation.effective_on,
        )
        _end_membership(stamp, agent, revocation.effective_on, departure.kind)
    return len(new)


@article("202.IV", "203.V")
@locked
def finish_departure(stamp: Stamp, agent: Agent) -> None:
    """Close a departing agent's entry, and send what it has in the funds on its way back."""
    agent.refresh_from_db()
    departure = _require_under_way(agent)
    if still_open := obstacles(agent, stamp.day):
        message = _("%(agent)s cannot leave yet. %(list)s.")
        values = {"agent": agent, "list": ". ".join(each.text for each in still_open)}
        raise Refusal("not_ready_to_leave", message % values)
    if agent.ends_on is None or agent.ends_on > stamp.day:
        _end_membership(stamp, agent, stamp.day, departure.kind)
    bill_so_far(stamp, agent)
    return_funds(stamp, agent)
    departure.status, departure.finished_on = Status.FINISHED, stamp.day
    departure.save()
    audit.record(stamp, "departure.finish", departure.kind, agent=agent.code)
