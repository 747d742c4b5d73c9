"""The week's market, and all that staff enter before it begins.

On Monday DELTA sells two securities that it does not have. BETA lends the first on Tuesday, and DELTA
delivers it on Wednesday. The second never comes, and is settled in cash. SPLIT splits on Thursday.
"""

from datetime import date, time, timedelta
from typing import NamedTuple

from ccvportal.access.tokens import issue_token
from ccvportal.agents import members
from ccvportal.common.clock import Stamp, instant
from ccvportal.common.models import Installation, User
from ccvportal.common.money import to_centavos, to_millionths
from ccvportal.custody.accounts.own import register_own_account
from ccvportal.ledger.accounts import CAPITAL, RESERVE
from ccvportal.market.prices import store_bars
from ccvportal.market.securities import set_haircut
from ccvportal.registry.member_file import Numbers, notify_accounts
from ccvportal.rulebook.business_days import Calendar
from ccvportal.rulebook.safeguards import adopt_recommended
from guarantees.collateral.deposits import fund_own_account
from settlement.corporate_actions.schedule import announce_dividend, announce_split
from tests import builders

# By seed, in turn. In June the exchanges keep New York's summer time.
WEEKS = [(date(2025, 3, 3), time(8, 30)), (date(2025, 6, 2), time(7, 30))]
SPLIT, LENT, NEVER, PLEDGED = "1_PE&OLES_*", "1_PRESTA_A", "1_FALTA_A", "1_PRENDA_B"
LIQUID = (SPLIT, "1_UNO_A", "1_DOS_CPO", "1_TRES_*", "1_CUATRO_B-1", "1A_CINCO_N", "1_SEIS_UBD")
PRICES = dict(zip((*LIQUID, LENT, NEVER, PLEDGED), (240, 52, 17, 88, 9, 130, 64, 31, 12, 45), strict=True))
ISINS = {"1_UNO_A": "MX0000000UN4"}
DIVIDEND = "0.853127"
# The CCV's accounts for cash and for securities.
OWN = {
    "settlement": ("7000-0101", "7000-0102"),
    "early_delivery": ("", "7000-0202"),
    "contributions": ("7000-0301", "7000-0302"),
    "clearing_fund": ("7000-0401", "7000-0402"),
    "reserve": ("7000-0501", ""),
    "capital": ("7000-0601", ""),
    "bank": ("999180000000000028", ""),
}
OWN_CASH = {"reserve": "500000.00", "capital": "20000000.00"}
STAFF = ("olga", "oscar")
FEEDS = {"bmv": ("exchange", "BMV"), "biva": ("exchange", "BIVA"), "indeval": ("depository", "")}


class Member(NamedTuple):
    code: str
    folio: int
    sweep: bool = True
    pay_out_surplus: bool = False
    sponsor: str = ""

    def account(self, asset):
        return f"80{self.folio:03}{'1' if asset == 'MXN' else '2'}"

    @property
    def programs(self):
        """Its back office, and the program that checks and approves what that one asks for."""
        return f"{self.code.lower()}-ops", f"{self.code.lower()}-control"


MEMBERS = (
    Member("ALFA", 1),
    Member("BETA", 2, pay_out_surplus=True),
    Member("GAMA", 3, sweep=False),
    Member("DELTA", 4),
    Member("EPSI", 5, sponsor="ALFA"),
)


def _list_securities(stamp, days):
    listed = {key: builders.security(key, isin=ISINS.get(key, ""), listing_exchange="BMV") for key in PRICES}
    history = Calendar().days(stamp.day - timedelta(days=120), stamp.day - timedelta(days=1))
    store_bars(
        stamp,
        [
            (listed[key].pk, day, *[to_millionths(price) * (1000 + 7 * (number % 3 - 1)) // 1000] * 4)
            for number, day in enumerate(history)
            for key, price in PRICES.items()
        ],
    )
    for key in (PLEDGED, SPLIT):
        set_haircut(stamp, listed[key], 250_000, stamp.day)
    announce_dividend(stamp, listed[PLEDGED], days[1], days[2], to_millionths(DIVIDEND), "A made-up notice")
    announce_split(stamp, listed[SPLIT], days[3], 2, 1, "A made-up notice")


def _admit_members(stamp):
    agents = {}
    for member in MEMBERS:
        sponsors = [agents[member.sponsor]] if member.sponsor else []
        agent = agents[member.code] = builders.agent(member.code, sponsors=sponsors, limit="50000000")
        members.set_standing_orders(stamp, agent, sweep=member.sweep, pay_out_surplus=member.pay_out_surplus)
        numbers = Numbers("80", f"{member.folio:03}", member.account("MXN"), member.account(""))
        notify_accounts(stamp, agent, numbers, stamp.day)
        for name, role in zip(member.programs, ("operator", "approver"), strict=True):
            builders.user(name, role, agent=agent)


def set_up(days):
    """Returns each user's token."""
    stamp = Stamp(instant(days[0], time(6)), "set-up")
    Installation.objects.create(mode=Installation.Mode.LIVE)
    adopt_recommended(stamp)
    builders.parameters(cycle_times="08:30-15:30/30", extraordinary_days_domestic=2)
    _list_securities(stamp, days)
    _admit_members(stamp)
    for purpose, numbers in OWN.items():
        register_own_account(stamp, purpose, *numbers)
    for account in (RESERVE, CAPITAL):
        fund_own_account(stamp, account, to_centavos(OWN_CASH[account.kind]), reference=str(account.kind))
    for name in STAFF:
        builders.user(name, "operations")
    for name, (role, exchange) in FEEDS.items():
        User.objects.filter(pk=builders.user(name, role).pk).update(exchange=exchange)
    Installation.objects.update(started_on=days[0])
    return {user.username: issue_token(stamp.actor, user, "the week") for user in User.objects.all()}
