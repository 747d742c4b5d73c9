"""Cash and shares that leave a settlement account for the agent's own at the depository."""

from collections import Counter
from collections.abc import Mapping

from django.db.models import F, QuerySet, Sum
from django.utils.translation import gettext as _

from ccvportal.agents.models import Agent, PositionAccount, Suspension
from ccvportal.agents.roster import Roster
from ccvportal.agents.suspensions import suspended_agents
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.compiled import compiled
from ccvportal.common.lock import locked
from ccvportal.common.money import asset_text
from ccvportal.common.refusals import Refusal
from ccvportal.custody.instructions.queries import returned_on
from ccvportal.custody.instructions.words import Kind as Instructed
from ccvportal.custody.instructions.writing import Outflow, send_out
from ccvportal.ledger.accounts import Account, Kind
from ccvportal.ledger.balances import balances_of, holdings
from ccvportal.ledger.models import Posting
from settlement.cycles.advices import require_positive, serving_agents
from settlement.cycles.early_deliveries import unlinked_shares
from settlement.models import Run
from settlement.positions.funding import Holdings, needs
from settlement.positions.obligations import netted_obligations
from settlement.words import Blame, Side


def tied_shares() -> Holdings:
    """The shares that sellers had ready for late buyers. Paying them out would make those sellers late."""
    sales = Run.objects.open().filter(side=Side.SELL, role=Blame.AFFECTED)
    rows = sales.values_list("account__clearing_agent__code", "security__key")
    shares = rows.annotate(shares=Sum(F("quantity") - F("used")))
    return Counter({(owner, asset): count for owner, asset, count in shares})


def payable(clearing_agent: Agent) -> dict[str, int]:
    """The most of each asset that a clearing agent may have paid out now."""
    if clearing_agent.pk in suspended_agents(Suspension.Kind.DEFINITIVE):
        return {}
    tied, held = tied_shares(), holdings(Account(clearing_agent.code, Kind.SETTLEMENT))
    return {asset: max(0, amount - tied[clearing_agent.code, asset]) for asset, amount in held.items()}


@article("347", "350", "353")
@locked
def pay_out(stamp: Stamp, agent: Agent, asset: str, amount: int, key: str = "") -> None:
    """Pay out on request to this agent's own account, from the settlement account that serves it."""
    require_positive(amount)
    owner = serving_agents(Roster(stamp.day), {agent})[agent]
    if not Posting.objects.filter(key=key).exists():
        if {agent.pk, owner.pk} & suspended_agents(Suspension.Kind.DEFINITIVE):
            raise Refusal(
                "definitively_suspended", _("Nothing leaves the account of a definitively suspended agent.")
            )
        if amount > (most := payable(owner).get(asset, 0)):
            values = {"most": asset_text(asset, most)}
            if tied_shares()[owner.code, asset]:
                message = _("At most %(most)s can be paid out; the rest awaits a late buyer.")
                raise Refusal("shares_tied", message % values)
            raise Refusal("insufficient_balance", _("At most %(most)s can be paid out.") % values)
    outflow = Outflow(Instructed.PAY_OUT, Account(owner.code, Kind.SETTLEMENT), amount, asset, agent.code)
    send_out(stamp, "pay_out", [outflow], key=key)


def _surplus(kind: Instructed, kept: Mapping[tuple[str, str], int], agents: list[Agent]) -> list[Outflow]:
    """All that these agents' settlement accounts hold beyond ``kept``."""
    frozen = suspended_agents(Suspension.Kind.DEFINITIVE)
    accounts = {
        agent.code: Account(agent.code, Kind.SETTLEMENT) for agent in agents if agent.pk not in frozen
    }
    return [
        Outflow(kind, accounts[owner], max(0, amount - kept.get((owner, asset), 0)), asset)
        for (owner, asset), amount in sorted(balances_of(Kind.SETTLEMENT).items())
        if owner in accounts
    ]


@compiled
def with_a_standing_order() -> QuerySet[Agent]:
    return Agent.objects.filter(pay_out_surplus=True)


@article("347.II", "353")
@locked
def pay_out_surplus(stamp: Stamp) -> None:
    """After a cycle, pay the agents that have a standing order what they no longer need that day.

    An asset that came back is left for the sweep, or every cycle would send it to be rejected again.
    """
    if agents := with_a_standing_order():
        accounts = PositionAccount.objects.filter(clearing_agent__in=agents).values_list("pk", flat=True)
        surplus = _surplus(Instructed.STANDING_ORDER, needs(netted_obligations(list(accounts))), agents)
        back = returned_on(stamp.day, Instructed.STANDING_ORDER) if surplus else set()
        send_out(stamp, "pay_out", [each for each in surplus if (each.code, each.asset) not in back])


@article("351")
@locked
def sweep(stamp: Stamp) -> int:
    """Return what did not settle, and early deliveries that cover no sale. Counts the balances moved."""
    moves = _surplus(Instructed.SWEEP, tied_shares(), list(Agent.objects.filter(sweep=True)))
    frozen = set(
        Agent.objects.filter(pk__in=suspended_agents(Suspension.Kind.DEFINITIVE)).values_list(
            "code", flat=True
        )
    )
    for (owner, asset), shares in unlinked_shares().items():
        if owner not in frozen:
            moves.append(
                Outflow(Instructed.EARLY_DELIVERY, Account(owner, Kind.EARLY_DELIVERY), shares, asset)
            )
    send_out(stamp, "sweep", moves)
    return sum(1 for move in moves if move.amount)
