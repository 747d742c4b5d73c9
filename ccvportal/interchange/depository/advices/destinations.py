"""The agent and the account that an advice is for."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import date

from django.utils.functional import cached_property

from ccvportal.agents.models import Agent
from ccvportal.agents.roster import Roster
from ccvportal.common.money import CASH
from ccvportal.custody.accounts.members import MemberAccounts
from ccvportal.custody.accounts.own import OwnAccounts
from ccvportal.custody.accounts.rules import number_key
from ccvportal.interchange.models import Receipt
from ccvportal.ledger.accounts import Account, Kind
from ccvportal.ledger.balances import balance
from ccvportal.market.models import Split
from ccvportal.market.securities import security_keys
from ccvportal.registry.models import Profile
from guarantees.models import Deposit
from settlement.cycles.early_deliveries import awaiting_the_depository
from settlement.positions.for_margin import open_positions

# The accounts into which members deliver, in the order in which an advice that could be for several is taken.
MEMBERS_ACCOUNTS = (Kind.SETTLEMENT, Kind.CONTRIBUTIONS, Kind.CLEARING_FUND, Kind.EARLY_DELIVERY)


class Destinations:
    """Each thing that it needs is read once, when it is first needed."""

    def __init__(self, day: date) -> None:
        self.day, self.own = day, OwnAccounts(day)

    @cached_property
    def _agents(self) -> dict[str, set[Agent]]:
        agents = defaultdict(set)
        for agent in Agent.objects.all():
            agents[agent.code.upper()].add(agent)
        for profile in Profile.objects.select_related("agent"):
            for name in filter(None, [profile.lei, profile.rfc]):
                agents[name].add(profile.agent)
        return agents

    @cached_property
    def _accounts(self) -> MemberAccounts:
        return MemberAccounts(self.day)

    @cached_property
    def _announced(self) -> dict[tuple[int, str, int], list[Deposit]]:
        announced = defaultdict(list)
        for row in Deposit.objects.filter(state=Deposit.State.ANNOUNCED).order_by("folio"):
            announced[row.agent_id, row.asset, row.amount].append(row)
        return announced

    @cached_property
    def _early(self) -> Counter[tuple[int, str, int]]:
        sales = awaiting_the_depository()
        return Counter((sale.seller.agent_id, sale.trade.security.key, sale.shares) for sale in sales)

    @cached_property
    def _to_deliver(self) -> Counter[tuple[int, str]]:
        """By agent and asset, what its open positions and those that it clears will take."""
        positions, keys, accounts = open_positions(), security_keys(), Roster(self.day).accounts
        owed: Counter[tuple[int, str]] = Counter()
        for account, security, shares, cash in (positions.ordinary + positions.late).columns.T.tolist():
            for agent in {accounts[account].agent_id, accounts[account].clearing_agent_id or 0}:
                owed[agent, CASH] += max(-cash, 0)
                if shares < 0:
                    owed[agent, keys[security]] -= shares
        return owed

    @cached_property
    def _last_splits(self) -> dict[str, date]:
        splits = Split.objects.filter(effective_on__lte=self.day).order_by("effective_on")
        return dict(splits.values_list("security__key", "effective_on"))

    def in_old_shares(self, row: Receipt) -> bool:
        """Whether it came before a split that the books have been through since."""
        day = row.value_date or row.booking_date
        if row.asset == CASH or not day or day >= self.day:
            return False
        return day < self._last_splits.get(row.asset, day)

    def is_a_members(self, number: str, asset: str) -> bool:
        """Whether that is where a member is paid, and so no account of the CCV's."""
        if not number or self.own.identify(number, asset) or not (owner := self._accounts.owner(number)):
            return False
        return number_key(self._accounts.number(owner, asset)) == number_key(number)

    def sender(self, names: Sequence[str], account: str = "") -> Agent | None:
        """The one agent that these names and this registered account point to; None if none or several do."""
        owner = self._accounts.owner(account) if account else None
        found = {agent for name in [*names, owner or ""] for agent in self._agents.get(name.upper(), ())}
        return found.pop() if len(found) == 1 else None

    def open_to(self, row: Receipt) -> list[Kind]:
        """The members' accounts that an advice can be for. A number that is not on file says nothing."""
        if row.purpose:
            return [Kind(row.purpose)]
        purposes = self.own.purposes(row.credited_account, row.asset) if row.credited_account else []
        return [kind for kind in MEMBERS_ACCOUNTS if not purposes or kind.value in purposes]

    def account(self, agent: Agent, row: Receipt) -> Kind | None:
        """Among those, that of a deposit or early delivery that awaits it, or else the first."""
        kinds, figures = self.open_to(row), (agent.pk, row.asset, row.to_credit)
        if announced := [each for each in self._announced.get(figures, ()) if each.fund.kind in kinds]:
            chosen = next((each for each in announced if each.reference == row.detail != ""), announced[0])
            self._announced[figures].remove(chosen)
            return chosen.fund.kind
        if Kind.EARLY_DELIVERY in kinds and self._early[figures]:
            self._early[figures] -= 1
            return Kind.EARLY_DELIVERY
        return kinds[0] if kinds else None

    def could_be_ordinary(self, row: Receipt) -> bool:
        """Whether its sender has announced just this, or has that asset still to bring for settlement."""
        if row.agent is None:
            return False
        figures = (row.agent.pk, row.asset, row.to_credit)
        if self._announced.get(figures) or self._early[figures]:
            return True
        held = balance(Account(row.agent.code, Kind.SETTLEMENT), row.asset)
        return self._to_deliver[row.agent.pk, row.asset] > held
