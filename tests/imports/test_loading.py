from datetime import date

import pytest

from ccvportal.agents.limits import limits_at
from ccvportal.agents.models import Agent
from ccvportal.common.models import AuditEntry
from ccvportal.common.refusals import BadRows
from ccvportal.files.reading import read
from ccvportal.imports.loading import load
from ccvportal.imports.rows import Loaded
from ccvportal.ledger.models import Balance
from ccvportal.market.models import Bar, Rate, Security
from ccvportal.market.securities import haircuts_on
from ccvportal.rulebook.parameters import parameters_on
from tests import builders as a

pytestmark = pytest.mark.django_db

FILES = {
    "parameters": "name,value,effective_from\nsettlement_days,2,2000-01-01\n",
    "agents": "code,name,kind,limit,sweep\nALFA,Alfa,clearing,500.00,no\nNOVA,Nova,non_clearing,0,\n",
    "sponsorships": "agent,clearing_agent,priority,limit\nNOVA,ALFA,1,30000.00\n",
    "securities": "security,market,isin,haircut\n1_ACME_A,domestic,US0378331005,15%\n1_GOLD_*,foreign,,\n",
    "prices": "date,security,close\n2025-02-26,ACMEA.MX,10\n2025-02-27,US0378331005,11\n2025-02-28,gold,12\n",
    "rates": "date,rate,value\n2025-02-28,TIIE28,9.7500\n",
    "balances": "owner,account,asset,balance\nALFA,settlement,1_ACME_A,700\nCCV,pool,MXN,1000.50\n",
}


def give(kind, text):
    return load(a.stamp(), kind, read(kind, text.encode()))


def faults(kind, text):
    with pytest.raises(BadRows) as refused:
        give(kind, text)
    return [(problem.row, problem.column) for problem in refused.value.problems]


@pytest.fixture
def set_up():
    for kind, text in FILES.items():
        give(kind, text)


def test_a_market_is_set_up_from_files(set_up):
    alfa, nova = Agent.objects.all()
    assert (alfa.sweep, nova.sweep) == (False, True)
    assert limits_at(a.at("08:00")) == {(alfa.pk, None): 50_000, (nova.pk, alfa.pk): 3_000_000}
    assert list(haircuts_on(date(2025, 3, 3)).values()) == [150_000]
    assert list(Bar.objects.order_by("date").values_list("security__key", "close")) == [
        ("1_ACME_A", 10_000_000),
        ("1_ACME_A", 11_000_000),
        ("1_GOLD_*", 12_000_000),
    ]
    assert Rate.objects.get().value == 9_750_000
    assert parameters_on(date(2025, 3, 3)).integer("settlement_days") == 2
    held = Balance.objects.filter(amount__gt=0).values_list("owner", "amount")
    assert dict(held) == {"ALFA": 700, "CCV": 100_050}


def test_the_same_files_again_change_nothing(set_up):
    entries = AuditEntry.objects.count()
    for kind, text in FILES.items():
        assert give(kind, text) == Loaded(unchanged=text.count("\n") - 1)
    assert AuditEntry.objects.count() == entries


def test_a_price_that_is_there_is_corrected(set_up):
    assert give("prices", "date,security,close\n2025-02-26,1_ACME_A,10.5\n") == Loaded(changed=1)
    assert Bar.objects.get(date="2025-02-26").close == 10_500_000


@pytest.mark.parametrize(
    ("kind", "rows", "expected"),
    [
        ("agents", "BETA,B,clearing,,\nCCV,C,clearing,,\nALFA,Other,clearing,,", [(3, "code"), (4, "code")]),
        (
            "sponsorships",
            "X,Y,1,0\nALFA,NOVA,1,0",
            [(2, "agent"), (2, "clearing_agent"), (3, "clearing_agent")],
        ),
        (
            "securities",
            "1_B_A,domestic,,\n1_C_A,domestic,MX1,\n1_B_A,foreign,,",
            [(3, "isin"), (4, "security")],
        ),
        (
            "prices",
            "2025-01-02,gold,1\n2025-01-02,1A_ACME_A,1\n2025-03-04,gold,1",
            [(3, "security"), (4, "date")],
        ),
        (
            "parameters",
            "settlement_days,3,2025-01-01\nno,1,2025-01-01\nsettlement_days,x,2025-02-01",
            [(3, "name"), (4, "value")],
        ),
        (
            "balances",
            "ALFA,contributions,MXN,1\nALFA,pool,MXN,1\nALFA,settlement,gold,0.5\nCCV,pool,MXN,7",
            [(3, "account"), (4, "balance"), (5, "balance")],
        ),
    ],
)
def test_every_bad_row_is_named_and_nothing_is_half_loaded(set_up, kind, rows, expected):
    entries = AuditEntry.objects.count()
    assert faults(kind, FILES[kind].partition("\n")[0] + "\n" + rows) == expected
    assert AuditEntry.objects.count() == entries


def test_a_ticker_that_two_securities_share_is_refused(set_up):
    Security.objects.create(key="1A_ACME_A", market="foreign")
    with pytest.raises(BadRows, match="could be 1A_ACME_A, 1_ACME_A"):
        give("prices", "date,security,close\n2025-02-26,ACMEA,10\n")


def test_a_running_market_gets_its_notice_of_limits_and_haircuts():
    a.install("demo")
    give("agents", FILES["agents"])
    give("securities", FILES["securities"])
    assert limits_at(a.at("2025-03-04 07:59")) == {}
    assert list(limits_at(a.at("2025-03-04 08:00")).values()) == [50_000]
    assert (len(haircuts_on(date(2025, 3, 7))), len(haircuts_on(date(2025, 3, 10)))) == (0, 1)
