from datetime import date

import pytest

from ccvportal.common.money import CASH
from ccvportal.common.refusals import BadRows, Refusal
from ccvportal.custody.accounts.members import MemberAccounts, members_without_accounts
from ccvportal.custody.accounts.numbers import clean_cash_account
from ccvportal.custody.accounts.own import OwnAccounts, register_own_account
from ccvportal.custody.accounts.rules import purpose_of
from ccvportal.ledger.accounts import Kind
from ccvportal.registry.member_file import Numbers, notify_accounts
from tests import builders
from tests.accounts.linked import Linked
from tests.clients import api, portal
from tests.interchange.samples import send
from tests.small_market import ACME, TUESDAY

CLABE = "032180000118359719"
HEADINGS = "titular,destino,identificador,folio,cuenta de efectivo,cuenta de valores"


def test_numbers_are_read_as_people_type_them():
    assert {
        clean_cash_account(text) for text in ("032 180 00011835971 9", "032-180\u201300011835971-9\u200b")
    } == {CLABE}
    assert clean_cash_account(" a\u00a01-2") == "A1-2"
    for text, cause in (("032180000118359718", "check digit"), ("3.218E+16", "not a number")):
        with pytest.raises(Refusal, match=cause):
            clean_cash_account(text)


@pytest.mark.article("303")
def test_the_pool_and_suspense_lie_in_the_settlement_account():
    kinds = (Kind.POOL, Kind.SUSPENSE, Kind.LOAN_COLLATERAL, Kind.CLEARING_FUND)
    assert list(map(purpose_of, kinds)) == ["settlement", "settlement", "settlement", "clearing_fund"]


@pytest.mark.article("304", "306")
def test_an_account_has_one_owner_and_a_change_takes_a_business_day(db):
    market = Linked()
    today, tomorrow, beta = market.stamp.day, date.fromisoformat(TUESDAY), market.add("BETA", margin=0)
    assert list(members_without_accounts(today)) == [beta]
    register_own_account(market.stamp, "settlement", "900")
    notify_accounts(market.stamp, market["ALFA"], Numbers("01", "001", "A-3", "A-2"), today)
    for taken in ("a1", "A 3", "9-00", "capital"):
        with pytest.raises(Refusal, match="another agent, or to the CCV"):
            notify_accounts(market.stamp, beta, Numbers("01", "002", "B1", taken), today)
    for purpose, numbers, cause in (
        ("reserve", ["A3"], "registered to ALFA"),
        ("bank", ["900"], "cannot also be"),
        ("bank", ["1", "2"], "only cash"),
        ("settlement", ["9 00"], "already on file"),
        ("capital", [], "Give a cash account"),
    ):
        with pytest.raises(Refusal, match=cause):
            register_own_account(market.stamp, purpose, *numbers)
    now, then = MemberAccounts(today), MemberAccounts(tomorrow)
    assert [now.number("ALFA", CASH), then.number("ALFA", CASH), now.number("BETA", ACME)] == [
        "A-1",
        "A-3",
        "",
    ]
    assert [now.owner("a 1"), now.owner("A3"), then.owner("A1"), then.owner("")] == ["ALFA", None, None, None]
    assert then.holders(["A1"]) == set()


def test_accounts_load_from_a_file_and_the_ccvs_change_with_a_second_person(db):
    market = Linked()
    market.add("BETA", margin=0)
    ana, beto = builders.user("ana", "operations"), builders.user("beto", "risk")
    assert "having no account on file: BETA" in portal(ana).get("/console/").text
    bad = [
        "ALFA,,01,001,X1,A2",
        "BETA,,01,002,,B2",
        "CCV,,,,1,2",
        f"CCV,banco,,,{CLABE[:-1]}0,",
        "NADIE,,1,2,3,4",
    ]
    with pytest.raises(BadRows) as refused:
        send(market, "accounts", "\n".join([HEADINGS, *bad]).encode())
    assert [one.column for one in refused.value.problems] == [
        "owner",
        "cash_account",
        "purpose",
        "cash_account",
        "owner",
    ]
    good = "\n".join(
        [
            HEADINGS,
            "ALFA,,01,001,a 1,A2",
            "BETA,,01,002,B1,B2",
            "ccv,liquidación,,,01,02",
            f"CCV,banco,,,{CLABE},",
        ]
    )
    assert [send(market, "accounts", good.encode()) for _twice in range(2)] == [(3, 0, 1), (0, 0, 4)]
    listed = api(ana).get("/api/v1/depository/accounts/members/").json()["results"]
    assert [(row["agent"], row["cash_account"]) for row in listed] == [("ALFA", "A-1"), ("BETA", "B1")]

    waiting = api(ana).post(
        "/api/v1/depository/accounts/register/", {"purpose": "settlement", "cash_account": "0 3"}
    )
    assert OwnAccounts(date.fromisoformat(TUESDAY)).number("settlement", CASH) == "01"
    assert api(beto).post(f"/api/v1/approvals/{waiting.json()['approval']}/approve/").status_code == 200
    seen = (
        api(builders.user("alfa", "viewer", agent=market["ALFA"]))
        .get("/api/v1/depository/accounts/")
        .json()["results"]
    )
    assert list(seen[0].values()) == ["settlement", "01", "02", TUESDAY, "03", None]
    assert CLABE not in str(seen)
    lying = api(ana).get("/api/v1/depository/locations/", {"account": "contrib"}).json()["results"]
    assert [(row["books"], row["lying"]) for row in lying] == [("1000.00", "1000.00")]
