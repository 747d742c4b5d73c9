"""The preventive checks of articles 502 and 503, run at each close over what happened since the last.

The catalogue names no infraction for them (601), so a failure is proposed with none, for the director
general to classify or close.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from datetime import datetime, timedelta
from typing import NamedTuple

from django.db.models import Max, Q
from django.utils.translation import gettext_noop

from ccvportal.agents.limits import limits_at
from ccvportal.agents.models import Agent, PositionAccount, Suspension
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp, instant, instant_text
from ccvportal.common.lock import locked
from ccvportal.common.models import Notice
from ccvportal.common.money import CASH, money_text
from ccvportal.discipline.cases.breaches import Evidence, propose
from ccvportal.discipline.models import Inspection
from ccvportal.discipline.surveillance.fund_calls import call_evidence
from ccvportal.ledger.accounts import Account, Kind
from ccvportal.ledger.models import Balance
from guarantees.collateral.holdings import Holdings
from guarantees.margin.valuation import Valuation
from guarantees.models import Call, Fund
from settlement.cycles.early_deliveries import unlinked_shares
from settlement.models import Detour, Registration, Trade, TradeEvent
from settlement.words import Side, Status

TICK = timedelta(microseconds=1)
SECURITY = gettext_noop("Security")


class Finding(NamedTuple):
    agent: str
    key: str
    """The same fault found again has the same key, and is not proposed twice."""
    evidence: Evidence


@article("502.I")
def _calls_met(since: datetime, at: datetime) -> Iterator[Finding]:
    # Clearing fund calls have infractions of their own.
    missed = Call.objects.filter(missed_at__gt=since, missed_at__lte=at).exclude(concept__in=Call.FUND)
    for call in missed.select_related("agent").order_by("folio"):
        yield Finding(call.agent.code, str(call.folio), call_evidence(call))


@article("502.II")
def _composition(since: datetime, at: datetime) -> Iterator[Finding]:
    pledged = Balance.objects.filter(kind__in=Fund.values, amount__gt=0).exclude(asset=CASH)
    rows = pledged.values_list("owner", "kind")
    if not (accounts := sorted({Account(owner, Kind(kind)) for owner, kind in rows})):
        return
    holdings = Holdings(Valuation(at))
    called = {
        Account(code, Kind(Call.fund_for(concept)))
        for code, concept in Call.objects.open().values_list("agent__code", "concept")
    }
    for account in accounts:
        held, collateral = holdings.of(account), holdings.collateral(account)
        ineligible = [key for key in held if key != CASH and holdings.pledge(key).haircut is None]
        evidence = [(gettext_noop("Not eligible as collateral"), key) for key in ineligible]
        # Securities above the cap merely do not count, so they are a fault only in a fund that is short.
        if (over := collateral.securities - collateral.counted_securities) and account in called:
            evidence.append((gettext_noop("Securities above the fund's cap"), money_text(over)))
        if evidence:
            yield Finding(account.owner, f"{account.kind}/{at:%Y-%m}", evidence)


@article("503.I")
def _calls_shown(since: datetime, at: datetime) -> Iterator[Finding]:
    calls = {f"call/{call.folio}": call for call in Call.objects.open().select_related("agent")}
    shown = set(Notice.objects.filter(subject__in=calls).values_list("subject", "recipient"))
    for subject, call in calls.items():
        if (subject, call.agent.code) not in shown:
            yield Finding(call.agent.code, str(call.folio), call_evidence(call))


@article("503.II")
def _early_deliveries(since: datetime, at: datetime) -> Iterator[Finding]:
    for (agent, security), shares in sorted(unlinked_shares().items()):
        if shares:
            evidence = [
                (SECURITY, security),
                (gettext_noop("Shares that cover no whole sale"), f"{shares:,}"),
            ]
            yield Finding(agent, f"{security}/{shares}/{at:%Y-%m}", evidence)


@article("503.III")
def _limits(since: datetime, at: datetime) -> Iterator[Finding]:
    events = TradeEvent.objects.filter(kind=TradeEvent.Kind.WITHIN_LIMIT, at__gt=since, at__lte=at)
    if not events.exists():
        return
    used: Counter[tuple[datetime, int]] = Counter()
    columns = ("at", "side", "trade_id", "trade__amount", "trade__detour__seller", "trade__detour__buyer")
    # A cross has two sides in one account, and counts once.
    for moment, account, _trade, amount in {
        (moment, seller if side == Side.SELL else buyer, trade, amount)
        for moment, side, trade, amount, seller, buyer in events.values_list(*columns)
    }:
        used[moment, account] += amount
    accounts = PositionAccount.objects.select_related("agent").in_bulk({account for _at, account in used})
    limits = {moment: limits_at(moment) for moment in {moment for moment, _account in used}}
    for (moment, pk), amount in sorted(used.items()):
        account = accounts[pk]
        grantor = None if account.clearing_agent_id == account.agent_id else account.clearing_agent_id
        if amount > (limit := limits[moment].get((account.agent_id, grantor), 0)):
            evidence = [
                (gettext_noop("Registered without guarantee"), money_text(amount)),
                (gettext_noop("Limit in force"), money_text(limit)),
            ]
            yield Finding(account.agent.code, f"{pk}/{instant_text(moment)}", evidence)


def _registered_between(agent: Agent, first: datetime, last: datetime) -> Iterator[Trade]:
    accounts = list(agent.position_accounts.values_list("pk", flat=True))
    mine = Q(seller__in=accounts) | Q(buyer__in=accounts)
    ids = Registration.objects.aggregate(
        before=Max("last_trade", filter=Q(at__lte=first)), by_then=Max("last_trade", filter=Q(at__lt=last))
    )
    yield from Trade.objects.filter(mine, detour=None, id__gt=ids["before"] or 0, id__lte=ids["by_then"] or 0)
    decided = Detour.objects.filter(mine, status=Status.REGISTERED, decided_at__gt=first, decided_at__lt=last)
    yield from (detour.trade for detour in decided.select_related("trade"))


@article("503.IV")
def _suspensions(since: datetime, at: datetime) -> Iterator[Finding]:
    lasting = Suspension.objects.filter(Q(ended_at=None) | Q(ended_at__gt=since), annulled=False)
    for suspension in lasting.select_related("agent").order_by("id"):
        began = suspension.started_at
        registered = _registered_between(
            suspension.agent, max(began, since), suspension.ended_at or at + TICK
        )
        if later := [trade.key for trade in registered if trade.made_at > began]:
            evidence = [
                (gettext_noop("Suspended at"), instant_text(began)),
                (gettext_noop("Trades registered since"), len(later)),
                (gettext_noop("The first of them"), later[0]),
            ]
            yield Finding(suspension.agent.code, later[0], evidence)


CHECKS: dict[str, tuple[str, Callable[[datetime, datetime], Iterator[Finding]]]] = {
    "502.I": (gettext_noop("Calls are covered in time"), _calls_met),
    "502.II": (gettext_noop("The funds keep to their composition"), _composition),
    "503.I": (gettext_noop("Each call was shown to its agent"), _calls_shown),
    "503.II": (gettext_noop("Early deliveries are of whole trades"), _early_deliveries),
    "503.III": (gettext_noop("Nothing is registered beyond a limit"), _limits),
    "503.IV": (gettext_noop("Nothing is registered during a suspension"), _suspensions),
}


@locked
def inspect(stamp: Stamp) -> dict[str, int]:
    """Run the six checks, and propose a case for each failure."""
    since = Inspection.objects.aggregate(last=Max("at"))["last"] or instant(stamp.day)
    found = [
        (article, each) for article, (_label, check) in CHECKS.items() for each in check(since, stamp.at)
    ]
    for checked, finding in found:
        evidence = [(gettext_noop("Failed check"), checked), *finding.evidence]
        key = f"check/{checked}/{finding.agent}/{finding.key}"
        propose(stamp, Agent.objects.get(code=finding.agent), "", stamp.day, key=key, evidence=evidence)
    findings = [[checked, finding.agent] for checked, finding in found]
    Inspection.objects.create(at=stamp.at, findings=findings)
    return {"failed": len(found)}
