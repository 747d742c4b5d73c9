"""The depository's advices of cash and shares that arrived for settlement."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import NamedTuple

from django.utils.translation import gettext as _

from ccvportal.agents.models import Agent
from ccvportal.agents.roster import Roster
from ccvportal.common import bulk
from ccvportal.common.articles import article
from ccvportal.common.behind import writing_behind
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.money import CASH, MAX_BALANCE
from ccvportal.common.refusals import Refusal
from ccvportal.custody.expectations.expecting import Cause, expect
from ccvportal.ledger.accounts import OUTSIDE, POOL, Account, Kind
from ccvportal.ledger.posting import Move, key_reused, post
from ccvportal.ledger.references import POOL_KEY
from ccvportal.market.models import Security
from ccvportal.market.securities import security_keys
from settlement.cycles.early_deliveries import link_requests
from settlement.models import Advice
from settlement.positions.for_margin import open_positions


class Credit(NamedTuple):
    """Cash or shares that the depository says arrived. Its own ``reference`` makes it safe to send twice."""

    reference: str
    sender: Agent
    asset: str
    amount: int
    kind: Kind = Kind.SETTLEMENT


def require_positive(amount: int) -> None:
    if not 0 < amount <= MAX_BALANCE:
        raise Refusal("bad_amount", _("Give an amount or a number of shares above zero."))


def serving_agents(roster: Roster, agents: set[Agent]) -> dict[Agent, Agent]:
    """The clearing agent whose settlement account serves each agent.

    If an agent has had several, it is the first at which it has something open; failing that, the one that
    its trades go to now. A clearing agent's own comes first, if it has anything open for itself or a client.
    """
    serving, busy = {}, None
    for agent in agents:
        accounts = {
            row.clearing_agent_id: row.pk for row in roster.accounts.values() if row.agent_id == agent.pk
        }
        former = [roster.agents[clearer] for clearer in accounts if clearer]
        ranked = [roster.clearer(agent), *[agent] * agent.clears, *roster.sponsors(agent), *former]
        if not (candidates := list(dict.fromkeys(filter(None, ranked)))):
            message = _("%(agent)s has no clearing agent, so no settlement account serves it.")
            raise Refusal("no_clearing_agent", message % {"agent": agent})
        serving[agent] = candidates[0]
        if len(candidates) > 1:
            if busy is None:
                positions = open_positions()
                busy = {*positions.ordinary.account.tolist(), *positions.late.account.tolist()}
            working = [one for one in candidates if accounts.get(one.pk) in busy]
            if any(roster.accounts[account].clearing_agent_id == agent.pk for account in busy):
                working.insert(0, agent)
            serving[agent] = (working or candidates)[0]
    return serving


def _where_owed(roster: Roster, senders: set[Agent]) -> dict[tuple[Agent, str], list[Agent]]:
    """By sender and asset, the clearing agents at which it has that to deliver or pay, if it has several."""
    accounts = {
        sender: [
            row for row in roster.accounts.values() if sender.pk in (row.agent_id, row.clearing_agent_id)
        ]
        for sender in senders
    }
    several = [
        sender for sender, rows in accounts.items() if len({row.clearing_agent_id for row in rows}) > 1
    ]
    owed: dict[tuple[Agent, str], list[Agent]] = defaultdict(list)
    if several:
        positions, keys, assets = open_positions(), security_keys(), defaultdict[int, set[str]](set)
        for account, security, shares, cash in (positions.ordinary + positions.late).columns.T.tolist():
            assets[account].update([CASH] * (cash < 0), [keys[security]] if shares < 0 else [])
        for sender in several:
            for row in accounts[sender]:
                for asset in assets[row.pk] if row.clearing_agent_id else ():
                    owed[sender, asset].append(roster.settler(row.pk))
    return owed


def credited_to(roster: Roster, sent: Collection[tuple[Agent, str]]) -> dict[tuple[Agent, str], str]:
    """By sender and asset, the code of the clearing agent whose settlement account an advice would reach."""
    senders = {sender for sender, _asset in sent}
    serving, owed, owners = serving_agents(roster, senders), _where_owed(roster, senders), {}
    for sender, asset in sent:
        # What the sender owes only at another of its clearing agents would be of no use anywhere else.
        usual, needed_at = serving[sender], owed.get((sender, asset))
        owners[sender, asset] = (needed_at[0] if needed_at and usual not in needed_at else usual).code
    return owners


def _unseen(credits: Sequence[Credit]) -> list[Credit]:
    stored = Advice.objects.filter(reference__in=bulk.among(credit.reference for credit in credits))
    seen = {row[0]: row[1:] for row in stored.values_list("reference", "sender", "asset", "amount", "kind")}
    new = []
    for credit in credits:
        terms = (credit.sender.pk, credit.asset, credit.amount, Kind(credit.kind))
        if credit.reference not in seen:
            seen[credit.reference] = terms
            new.append(credit)
        elif seen[credit.reference] != terms:
            raise key_reused(credit.reference)
    return new


def _check(credits: Sequence[Credit]) -> None:
    assets = {credit.asset for credit in credits} - {CASH}
    if unknown := assets - set(
        Security.objects.filter(key__in=bulk.among(assets)).values_list("key", flat=True)
    ):
        raise Refusal(
            "unknown_security", _("There is no security with the key %(key)s.") % {"key": min(unknown)}
        )
    for credit in credits:
        require_positive(credit.amount)
        if not 0 < len(credit.reference) <= 100:
            raise Refusal("bad_reference", _("An advice needs a reference of up to 100 characters."))
        if credit.kind != Kind.SETTLEMENT and (credit.kind != Kind.EARLY_DELIVERY or credit.asset == CASH):
            raise Refusal(
                "bad_account", _("Cash goes to the settlement account; shares there or to early deliveries.")
            )


@article("303", "305", "350")
@locked
@writing_behind()
def credit_advices(
    stamp: Stamp, credits: Sequence[Credit], *, source: Account = OUTSIDE, by_hand: bool = False
) -> int:
    """Credit each advice to the account that serves its sender, all or none. Returns how many were new.

    One that staff entered ``by_hand`` comes alone, and the depository's own word is then awaited.
    """
    _check(credits)
    if not (new := _unseen(credits)):
        return 0
    sent = {(credit.sender, credit.asset) for credit in new if credit.kind == Kind.SETTLEMENT}
    owners = credited_to(Roster(stamp.day), sent)
    rows, moves, at, day = [], [], bulk.instant(stamp.at), stamp.day
    for reference, sender, asset, amount, kind in new:
        owner = owners[sender, asset] if kind == Kind.SETTLEMENT else sender.code
        rows.append((reference, at, day, sender.pk, owner, str(kind), asset, amount))
        moves.append(Move(source, Account(owner, kind), amount, asset))
    bulk.insert_rows(Advice, ("reference", "at", "date", "sender", "owner", "kind", "asset", "amount"), rows)
    posting = post(stamp, "advice", moves, reference=new[0].reference if len(new) == 1 else "")
    if by_hand:
        expect(stamp, posting, Cause.BY_HAND, sender=new[0].sender, reference=new[0].reference)
    if any(credit.kind == Kind.EARLY_DELIVERY for credit in new):
        link_requests(stamp)
    return len(new)


@locked
def fund_pool(stamp: Stamp, amount: int, key: str) -> None:
    """Put the CCV's own cash in the pool, through which all settlement cash passes."""
    require_positive(amount)
    posting = post(stamp, "fund_pool", [Move(OUTSIDE, POOL, amount)], key=key)
    expect(stamp, posting, Cause.OWN_CASH, reference=key.removeprefix(POOL_KEY))
