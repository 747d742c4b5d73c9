"""Each forecast of the portal, set against what then happens. What happens is rolled back afterwards."""

from decimal import Decimal
from operator import itemgetter

from django.db.models import F

from ccvportal.agents.models import PositionAccount, Suspension
from ccvportal.common import clock
from ccvportal.common.lock import rehearsal
from guarantees.models import Call
from settlement.cycles.advices import fund_pool
from settlement.cycles.holds import release
from settlement.cycles.netting import net_at_opening
from settlement.cycles.settling import run_cycle
from settlement.models import Trade, TradeEvent
from settlement.positions.forecast import coming_nettings, open_obligations
from settlement.positions.obligations import netted_obligations
from settlement.registration.registering import determine_and_register
from settlement.trades.amendments import cancel_trade
from settlement.trades.detours import UNREGISTERED, detour_of
from settlement.trades.states import side_states
from tests.properties.onlookers import summed
from tests.properties.random_market import AGENTS, CLEARING, SECURITIES

KEYS = ("agent", "clearing_agent", "security", "due")
STANDING = ("requirement", "collateral", "excess", "shortfall", "ordinary", "extraordinary")


def positions_now(onlookers):
    due = [row for row in onlookers.staff.rows("positions/") if row["due"] <= str(clock.today())]
    shares = {name: summed(due, KEYS, itemgetter(name)) for name in ("to_deliver", "to_receive", "held")}
    return shares | {"cash": summed(due, KEYS, lambda row: Decimal(row["cash"]))}


def netting_leaves_the_positions_shown(market, onlookers):
    foreseen = positions_now(onlookers)
    with rehearsal():
        had_work = bool(coming_nettings(None)[0].intakes)
        net_at_opening(market.stamp)
        assert not coming_nettings(None)[0].intakes
        assert positions_now(onlookers) == foreseen
    return had_work


def a_trade_gives_what_was_simulated(market, onlookers):
    pick = onlookers.pick
    code, security, buys = pick.choice(AGENTS), pick.choice(SECURITIES), pick.random() < 0.5
    shares, price = pick.randint(1, 3000), Decimal(pick.randint(700, 1300)) / 100
    line = {
        "action_1": "buy" if buys else "sell",
        "security_1": security,
        "quantity_1": shares,
        "price_1": str(price),
    }
    answer = onlookers.agents[code].api.post("/api/v1/guarantees/simulator/", line, format="multipart")
    foreseen = answer.json()["result"]
    with rehearsal():
        other = pick.choice([each for each in CLEARING if each != code])
        market.trade(*((other, code) if buys else (code, other)), shares, price, security)
        moves = TradeEvent.objects.filter(kind="reassigned").count
        before = moves()
        determine_and_register(market.stamp)
        if moves() > before:
            return False  # The simulator says that it assumes no trade is reassigned meanwhile.
        found = onlookers.agents[code].get("guarantees/")
        assert {name: found[name] for name in STANDING} == {name: foreseen[name] for name in STANDING}
        if found["state"] != "definitive":
            calls = Call.objects.open().margin().filter(agent__code=code)
            assert sum(call.amount for call in calls) == Decimal(foreseen["shortfall"]) * 100
    return True


def _send_what_today_asks(market, onlookers, code):
    today = onlookers.agents[code].get("today/")
    if cash := Decimal(today["to_deposit"]):
        market.pay_in(code, cash)
    for row in today["deliveries"]:
        if row["missing"]:
            market.deliver(code, row["missing"], row["security"])
    return ["MXN"] * bool(cash) + [row["security"] for row in today["deliveries"] if row["missing"]]


def what_is_still_to_send_settles_everything(market, onlookers):
    """With nothing held, it is enough and no more. It says "if all your sales settle", which they may not
    while an agent is in default, or a trade that is due waits to register. So those trades are cancelled."""
    if Suspension.objects.filter(kind="definitive", ended_at=None).exists():
        return False
    # One advice cannot be divided between a clearing agent's own account and that of one that it hired.
    # So such a hirer may send too much to one, and its clearing agent makes up the other.
    due = open_obligations(until=clock.today())
    hired = PositionAccount.objects.filter(agent__code__in=CLEARING).exclude(clearing_agent=F("agent"))
    hirers = set(hired.filter(pk__in=[each.account for each in due]).values_list("agent__code", flat=True))
    with rehearsal():
        for sale in side_states(list(Trade.objects.filter(batch__due__lte=clock.today()))):
            if sale.held:
                release(market.stamp, sale.trade)
            if detour_of(sale.trade).status in UNREGISTERED:
                cancel_trade(market.stamp, sale.trade)
        # Clients go first, since their clearing agents count what they have sent.
        order = sorted(AGENTS, key=lambda code: (code in CLEARING, code not in hirers))
        asked = {code: _send_what_today_asks(market, onlookers, code) for code in order}
        for code in set(AGENTS) - hirers:
            assert not asked[code] or not _send_what_today_asks(market, onlookers, code), code
        fund_pool(market.stamp, 10**9, "a pool that is never short")
        # One of a clearing agent's accounts may buy the security that another of them delivers.
        rows = [row for row in onlookers.staff.rows("positions/") if row["due"] <= str(clock.today())]
        bought = summed(rows, ("clearing_agent", "security"), itemgetter("to_receive"))
        run_cycle(market.stamp)
        assert netted_obligations() == []
        left = {
            (code, asset): market.has(code, asset) for code in set(CLEARING) - hirers for asset in asked[code]
        }
        assert left == {place: bought[place] for place in left}
    return any(asked.values())


FORECASTS = (
    netting_leaves_the_positions_shown,
    a_trade_gives_what_was_simulated,
    what_is_still_to_send_settles_everything,
)
