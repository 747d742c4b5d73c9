"""Short ways to set up a market in a test. 2025-03-03 is a Monday, and that week has no holiday."""

from datetime import date, datetime

from ccvportal.agents import limits, members
from ccvportal.agents.models import Membership
from ccvportal.common.clock import MEXICO_CITY, Stamp
from ccvportal.common.models import Installation, User
from ccvportal.common.money import CASH, to_centavos, to_millionths
from ccvportal.ledger.accounts import OUTSIDE, Account
from ccvportal.ledger.posting import Move, post
from ccvportal.market.models import Security
from ccvportal.market.prices import store_bars
from ccvportal.market.rates import store_rates
from ccvportal.rulebook.models import ParameterValue

MONDAY = "2025-03-03"
LONG_AGO = date(2001, 1, 2)


def at(text):
    """ "2025-03-04 10:00", or just "10:00" on Monday."""
    return datetime.fromisoformat(text if "-" in text else f"{MONDAY} {text}").replace(tzinfo=MEXICO_CITY)


def stamp(text="08:00", actor="test"):
    return Stamp(at(text), actor)


def install(mode="replay", now="07:00"):
    """Start the timetable that day. A replay waives notice periods; live has the real clock."""
    simulated = None if mode == "live" else at(now)
    values = {"mode": mode, "started_on": at(now).date(), "simulated_now": simulated}
    return Installation.objects.update_or_create(id=1, defaults=values)[0]


def agent(code, kind="clearing", sponsors=(), limit=None, sweep=False):
    """``sponsors`` makes it non-clearing. ``limit``, in pesos, is each sponsor's or else the CCV's."""
    before = stamp("2001-01-02 08:00")
    kind = "non_clearing" if sponsors else kind
    made = members.add_agent(before, code, f"Agente {code}", kind, starts_on=LONG_AGO, sweep=sweep)
    for priority, sponsor in enumerate(sponsors, 1):
        members.sponsor(before, made, sponsor, priority, LONG_AGO)
    if limit is not None:
        for grantor in sponsors or [None]:
            limits.set_limit(before, made, grantor, to_centavos(limit), at("2001-01-04 08:00"))
    return made


def hirer(code, hired, limit=None, **options):
    """A clearing agent that hired another (article 320), which grants it ``limit`` pesos."""
    before, made = stamp("2001-01-02 08:00"), agent(code, **options)
    members.sponsor(before, made, hired, 1, LONG_AGO)
    if limit is not None:
        limits.set_limit(before, made, hired, to_centavos(limit), at("2001-01-04 08:00"))
    return made


def user(name, *roles, agent=None):
    made = User.objects.create_user(name, f"{name}@example.com", "a long test password", roles=list(roles))
    if agent:
        Membership.objects.create(user=made, agent=agent)
    return made


def security(key="1_ACME_A", market="domestic", **fields):
    return Security.objects.create(key=key, market=market, **fields)


def parameters(**values):
    for name, value in values.items():
        ParameterValue.objects.create(
            name=name,
            value=str(value),
            effective_from=LONG_AGO,
            source="test",
            author="test",
            set_at=at("07:00"),
        )


def bar(of, day, *prices):
    """One price for the whole bar, or open, high, low and close."""
    figures = [to_millionths(price) for price in (prices if len(prices) == 4 else prices * 4)]
    store_bars(stamp(), [(of.pk, date.fromisoformat(day), *figures)])


def rate(name, day, value):
    store_rates(stamp(), [(name, date.fromisoformat(day), to_millionths(value))])


def credit(owner, kind, amount, asset=CASH):
    """Put pesos, or shares of a security, straight into an account."""
    units = to_centavos(amount) if asset == CASH else amount
    post(stamp("07:00"), "opening_balance", [Move(OUTSIDE, Account(str(owner), kind), units, str(asset))])
