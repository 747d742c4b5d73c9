import pytest

from ccvportal.common.refusals import BadRows, Refusal
from ccvportal.interchange.depository.reconciliation.breaks import clear_break, explain_break
from ccvportal.interchange.depository.reconciliation.queries import missing_statement
from ccvportal.interchange.models import Break, DepositoryStatement
from tests import builders
from tests.builders import MONDAY
from tests.clients import api, portal
from tests.interchange.samples import post_file, send
from tests.small_market import ACME, TUESDAY, WEDNESDAY, Market


@pytest.fixture
def market(db):
    """The CCV held 1,000 pesos and 50 shares on Monday, and 30 pesos more on Tuesday."""
    made = Market("ALFA", margin=1000)
    made.deliver("ALFA", 50)
    made.run(f"{TUESDAY} 08:00")
    made.pay_in("ALFA", 30)
    return made


def statement(day, *lines):
    return "\n".join(["date,account,asset,balance", *(f"{day},{line}" for line in lines)]).encode()


def breaks():
    rows = Break.objects.order_by("folio")
    return [(row.asset, row.difference, str(row.date), row.gone_on and str(row.gone_on)) for row in rows]


def test_a_statement_is_set_against_the_books_at_the_end_of_its_day(market):
    send(market, "statement", statement(MONDAY, "Indeval,MXN,900.00", "Banco,MXN,100.00", "Indeval,ACMEA,50"))
    assert breaks() == []
    assert DepositoryStatement.objects.get().assets == 2
    assert missing_statement(builders.at(f"{TUESDAY} 09:00").date()) is None
    assert str(missing_statement(builders.at(f"{WEDNESDAY} 09:00").date())) == TUESDAY


def test_a_break_is_followed_from_day_to_day(market):
    monday = statement(MONDAY, ",MXN,999.99", ",RARA,7")
    assert (send(market, "statement", monday), send(market, "statement", monday)) == ((2, 0, 0), (0, 0, 2))
    send(market, "statement", statement(TUESDAY, ",MXN,1029.99", f",{ACME},50", ",RARA,8"))
    assert breaks() == [
        (ACME, -50, MONDAY, TUESDAY),
        ("MXN", -1, MONDAY, None),
        ("RARA", 7, MONDAY, TUESDAY),
        ("RARA", 8, TUESDAY, None),
    ]


def test_a_cleared_break_comes_back_only_with_another_days_statement(market):
    monday = statement(MONDAY, ",MXN,1000", f",{ACME},49")
    send(market, "statement", monday)
    with pytest.raises(Refusal, match="before clearing"):
        clear_break(market.stamp, row := Break.objects.get())
    explain_break(market.stamp, row, "In transit")
    clear_break(market.stamp, row)
    send(market, "statement", monday)
    assert len(breaks()) == 1
    send(market, "statement", statement(TUESDAY, ",MXN,1030", f",{ACME},49"))
    assert breaks() == [(ACME, -1, MONDAY, None), (ACME, -1, TUESDAY, None)]


def test_bad_rows_are_named(market):
    content = statement(MONDAY, ",MXN,1", ",MXN,1", f",{ACME},0.5") + f"\n{WEDNESDAY},,MXN,1".encode()
    with pytest.raises(BadRows) as refused:
        send(market, "statement", content)
    assert [(one.row, one.column) for one in refused.value.problems] == [
        (3, "asset"),
        (4, "balance"),
        (5, "date"),
    ]
    assert not DepositoryStatement.objects.exists()


def test_one_person_clears_a_break_that_is_gone_and_two_one_that_is_not(market):
    depository, ana = (
        api(builders.user("indeval", "depository")),
        api(user := builders.user("ana", "operations")),
    )
    post_file(depository, "feeds/statement/", statement(MONDAY, ",MXN,990"))
    post_file(depository, "feeds/statement/", statement(TUESDAY, ",MXN,1020", f",{ACME},50"))
    assert "Unexplained breaks with Indeval: 2" in portal(user).get("/console/").text
    rows = {row["asset"]: row for row in ana.get("/api/v1/reconciliation/").json()["results"]}
    assert (rows["MXN"]["difference"], rows[ACME]["difference"]) == ("-10.00", "-50")
    for asset, status in ((ACME, 200), ("MXN", 202)):
        path = f"/api/v1/reconciliation/{rows[asset]['folio']}/"
        assert ana.get(f"{path}movements/").json()["results"][0]["matches"] == (asset == ACME)
        ana.post(f"{path}explain/", {"explanation": "A late transfer"})
        assert ana.post(f"{path}clear/", {}).status_code == status
    assert dict(Break.objects.values_list("asset", "state")) == {ACME: "cleared", "MXN": "explained"}
