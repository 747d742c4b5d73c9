"""The simulator's shocks, lists of lines and clients: on paper, and against real determinations."""

from io import BytesIO

import numpy as np
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from openpyxl import Workbook

from ccvportal.agents.groups import save_group
from ccvportal.common.clock import local
from ccvportal.common.money import pesos
from ccvportal.market.securities import set_haircut
from guarantees.models import Call, Charge
from settlement.registration.registering import determine_and_register
from tests import builders as make
from tests.clients import api, portal
from tests.margin.called_market import get, person, post
from tests.margin.flat_market import FlatMarket, store_closes
from tests.margin.test_add_ons import ADOPTED, FRIDAY
from tests.small_market import ACME

PATH, BOND = "guarantees/simulator/", "M_BONOS_1"
STANDING = ("ordinary", "extraordinary", "requirement", "collateral", "excess", "shortfall")
EXAMPLE = [
    {"action": "buy", "security": ACME, "quantity": 500},
    {"action": "deposit", "amount": "1000.00"},
    {"action": "shock", "security": BOND, "percent": "-2.5"},
]


@pytest.fixture
def market(db):
    """ALFA has bought 1,000 ACME at 100, and has 30,000 in cash and 1,000 bonds that count 9 each."""
    market = FlatMarket()
    make.credit(market.add("ALFA", margin=30_000), "contributions", 1000, market.eligible().key)
    market.buy("09:00", market["ALFA"], 1000)
    return market


@pytest.fixture
def alfa(market):
    return person(market, "ALFA")


def simulated(user, **data):
    return post(user, PATH, **data)["result"]


def picked(row, *keys):
    return tuple(row[key] for key in keys)


def test_the_example_on_paper(alfa):
    """1,500 shares fall to 90: 27,000 of risk and 15,000 lost. The bonds count 1,000 × 9.75 × 0.9."""
    found = simulated(alfa, lines=EXAMPLE, market_percent="-10")
    assert picked(found, "requirement", "collateral", "shortfall") == ("42000.00", "39775.00", "2225.00")
    assert [tuple(step.values()) for step in found["steps"]] == [
        ("trades", "10000.00", "0.00", "0.00"),
        ("collateral", "0.00", "1000.00", "0.00"),
        ("prices", "12000.00", "-225.00", "2225.00"),
    ]
    assert [tuple(term.values()) for term in found["terms"][:3]] == [
        ("market_risk", "20000.00", "27000.00"),
        ("loss_to_market", "0.00", "15000.00"),
        ("requirement", "20000.00", "42000.00"),
    ]
    (call,) = found["calls"]
    assert picked(call, "concept", "amount", "due_at") == ("ordinary", "2225.00", "2025-03-03T10:00:00-06:00")


def test_a_securitys_own_shock_replaces_the_markets_which_leaves_debt_alone(alfa):
    """At 130 the risk of 26,000 is less than the gain of 30,000."""
    rise = {"action": "shock", "security": "acmea", "price": 130}
    found = simulated(alfa, lines=[rise], market_percent="-50%")
    assert found["marks"] == [{"security": ACME, "before": "100.000000", "after": "130.000000"}]
    assert picked(found, "requirement", "collateral") == ("0.00", "39000.00")
    assert {"term": "unused_gains", "before": "0.00", "after": "4000.00"} in found["terms"]


def test_a_withdrawal_is_judged_before_prices_move(alfa):
    found = simulated(alfa, lines=[{"action": "withdraw", "amount": 19_000}], market_percent="-10")
    assert picked(found, "lacking_to_withdraw", "shortfall") == ("0.00", "8000.00")


@pytest.mark.parametrize(
    "safeguards", [{}, {**ADOPTED, "margin_model": "responsive"}], ids=["none", "adopted"]
)
def test_it_equals_a_determination_after_the_trades_and_the_moves_really_happen(market, alfa, safeguards):
    make.parameters(**safeguards)
    random, uno, dos = np.random.default_rng(7), make.security("1_UNO_A"), make.security("1_DOS_A")
    for security, last in ((uno, 50), (dos, 20)):
        closes = np.cumprod(1 + random.normal(0, 0.02, 120))
        store_closes(security, closes / closes[-1] * last, FRIDAY)
    set_haircut(market.stamp, dos, 200_000, make.LONG_AGO)
    make.credit("ALFA", "contributions", 700, dos.key)
    save_group(market.stamp, "GA", "Grupo A", [market["ALFA"]], ["acme"])
    market.add("TERCERO")
    lines = [
        {"action": "buy", "security": uno.key, "quantity": 40_000, "price": "51.20"},
        {"action": "sell", "security": dos.key, "quantity": 3_000},
        {"action": "deposit", "security": dos.key, "quantity": 300},
        {"action": "shock", "security": dos.key, "percent": 12.5},
        {"action": "shock", "security": ACME, "price": "97.31"},
    ]
    found = simulated(alfa, lines=lines, market_percent="-7.5")
    add_ons = {"concentration", "wrong_way"} & {term["term"] for term in found["terms"]}
    assert len(add_ons) == (2 if safeguards else 0)

    market.trade("OTRO", "ALFA", 40_000, "51.20", uno.key)
    market.trade("ALFA", "OTRO", 3_000, "20", dos.key)
    market.deposit("09:01", market["ALFA"], 300, dos.key)
    for key, price in ((uno.key, "47.36"), (dos.key, "22.50"), (ACME, "97.31")):
        market.trade("OTRO", "TERCERO", 100, price, key)
    market.run("09:30")
    assert picked(found, *STANDING) == picked(get(alfa, "guarantees/"), *STANDING)
    call = Call.objects.get(agent__code="ALFA")
    real = (call.concept, pesos(call.amount), local(call.due_at).isoformat())
    assert [picked(each, "concept", "amount", "due_at") for each in found["calls"]] == [real]


@pytest.mark.article("427")
def test_a_clearing_agent_simulates_its_client_against_the_limit_and_sees_what_it_would_cover(market, alfa):
    """NOVA's 1,000 shares at 90 need 28,000. It lacks 23,000, and ALFA's limit for it is 8,000."""
    market.add("NOVA", "ALFA", margin=5_000, limit=8_000)
    asked = {"lines": [{"action": "buy", "security": ACME, "quantity": 1000}], "market_percent": "-10"}
    found = simulated(alfa, agent="NOVA", **asked)
    client = ("shortfall", "clearing_agent", "limit", "cleared_risk", "cover")
    assert picked(found, *client) == ("23000.00", "ALFA", "8000.00", "28000.00", "8000.00")
    assert picked(found, "clearing_agent_requirement", "clearing_agent_excess") == ("28000.00", "11000.00")

    nova = person(market, "NOVA")
    own = simulated(nova, **asked)
    assert (picked(own, *client), own["clearing_agent_excess"]) == (picked(found, *client), None)
    assert "11,000" not in portal(nova).post(f"/{PATH}", {"market_percent": "-10"}).text
    post(nova, PATH, 409, agent="ALFA")
    post(person(market, "OTRO"), PATH, 409, agent="NOVA")

    market.add("TERCERO")
    market.buy("15:00", market["NOVA"], 1000)
    market.at("15:01")
    market.trade("OTRO", "TERCERO", 100, "90", term=3)
    market.run("2025-03-04 10:00")
    assert Charge.objects.get(concept="cover").amount == 8_000_00


@pytest.mark.parametrize("safeguards", [{}, ADOPTED], ids=["none", "adopted"])
def test_a_clearing_agent_learns_nothing_of_what_its_client_holds_with_another(market, alfa, safeguards):
    """NOVA's 5,000 shares are with OTRO, and stay at 100,000 of risk. ALFA's 100 at 50 add 6,000."""
    make.parameters(**safeguards)
    market.buy("09:00", market.add("NOVA", "OTRO", "ALFA", margin=200_000), 5000)
    determine_and_register(market.stamp)
    probe = simulated(alfa, agent="NOVA", market_percent="-50")
    assert picked(probe, "requirement_before", "requirement", "marks") == ("100000.00", "100000.00", [])
    line = {"action": "buy", "security": ACME, "quantity": 100}
    assert simulated(alfa, agent="NOVA", lines=[line])["requirement"] == "102000.00"
    assert simulated(alfa, agent="NOVA", lines=[line], market_percent="-50")["requirement"] == "106000.00"
    assert simulated(person(market, "NOVA"), market_percent="-50")["requirement"] == "300000.00"


def workbook():
    book, saved = Workbook(), BytesIO()
    for row in (["Acción", "Emisora", "Títulos", "Importe", "Porcentaje"], ["Compra", ACME, 500]):
        book.active.append(row)
    book.active.append(["Depósito", None, None, 1000])
    book.active.append(["Choque", BOND, None, None, -0.025])
    book.active["E4"].number_format = "0.0%"
    book.save(saved)
    return SimpleUploadedFile("ideas.xlsx", saved.getvalue())


def test_lines_give_one_answer_however_they_are_sent(alfa):
    numbered = {"security_1": ACME, "quantity_1": 500, "action_4": "deposit", "amount_4": "1000.00"}
    expected = simulated(alfa, lines=EXAMPLE)
    assert simulated(alfa, **numbered, lines=EXAMPLE[2:]) == expected
    for pasted in (
        f"Compra\t{ACME}\t500\r\nDepósito\t\t\t\t$1,000.00\r\n\r\nMover precio\t{BOND}\t\t\t\t−2.5%\r\n",
        f'\nbuy,ACMEA,500\ndeposit,,,,"1,000"\nshock,{BOND},,,,-2.5',
        f"valor;acción;cantidad;importe;porcentaje\n{ACME};compra;500;;\n;depósito;;1.000,00;\n{BOND};choque;;;-2,5",
    ):
        assert simulated(alfa, pasted=pasted) == expected
    assert (
        api(alfa).post(f"/api/v1/{PATH}", {"file": workbook()}, format="multipart").json()["result"]
        == expected
    )


def test_trades_may_be_typed_with_spaces_for_tabs(alfa):
    lines = [
        {"action": "buy", "security": ACME, "quantity": 1500, "price": "101.25"},
        {"action": "sell", "security": ACME, "quantity": 200},
    ]
    typed = f"compra ACME A 1,500 101.25\r\n sell  {ACME} 200\r\n"
    assert simulated(alfa, pasted=typed) == simulated(alfa, lines=lines)
    assert [error["row"] for error in post(alfa, PATH, 409, pasted=f"{typed}buy NOPE 5")["errors"]] == [3]


def test_every_bad_line_is_named_and_the_limit_is_stated(alfa):
    shock = {"action": "shock", "security": ACME}
    lines = [
        {**shock, "percent": -5},
        {"action": "buy", "security": "NOPE", "quantity": 1},
        {"action": "buy", "security": ACME, "quantity": 1.5},
        {"action": "buy", "security": BOND, "quantity": 1},
        {"action": "deposit", "security": ACME, "quantity": 1},
        {**shock, "percent": -6},
        {**shock, "security": BOND, "percent": -100},
        {**shock, "security": BOND, "price": 10**10},
        {**shock, "percent": 1, "price": 1},
        {"action": "lend"},
        {"action": "sell", "security": ACME, "quantity": 1, "percent": 1},
    ]
    assert [error["row"] for error in post(alfa, PATH, 409, lines=lines)["errors"]] == list(range(2, 12))
    pasted = f"buy\t{ACME}\t1\nsell\t{ACME}\tx\nsell\tNOPE\t1"
    assert [error["row"] for error in post(alfa, PATH, 409, pasted=pasted)["errors"]] == [2, 3]
    assert post(alfa, PATH, 409, market_percent="-100")["errors"][0]["field"] == "market_percent"
    most = [{"action": "deposit", "security": BOND, "quantity": 1}] * 5000
    assert simulated(alfa, lines=most)["collateral"] == "84000.00"
    assert post(alfa, PATH, 409, lines=most, pasted="deposit,,,,1")["code"] == "too_many_lines"
    assert post(alfa, PATH, 400, lines=most * 2)["errors"][0]["field"] == "lines"
