"""Allocating trades to clients, and what becomes of an allocation."""

import io
import zipfile
from importlib import import_module

import pytest
from django.apps import apps

from ccvportal.common.models import AuditEntry
from ccvportal.common.roles import STAFF_ROLES
from settlement.models import ClientReference, Trade
from settlement.registration import reassignment
from settlement.trades.amendments import cancel_trade, correct_trade
from settlement.trades.checking import checked_trades
from tests.allocations.brokers import Broker
from tests.builders import MONDAY, user
from tests.clients import api, portal
from tests.small_market import ACME, TUESDAY, Market, trade_sheet

pytestmark = pytest.mark.django_db


@pytest.fixture
def market():
    """ALFA sells in folio 1, buys in 2 and crosses in 3. Folio 4 is others', and 5 is NOVA's."""
    market = Market("ALFA", "BETA", "GAMA")
    market.add("NOVA", "ALFA", "GAMA")
    market.run("09:00")
    for seller, buyer in map(str.split, ("ALFA BETA", "BETA ALFA", "ALFA ALFA", "BETA GAMA", "NOVA BETA")):
        market.trade(seller, buyer, 100, "10")
    return market


def counts(answer):
    return [answer["result"][name] for name in ("new", "changed", "unchanged", "new_clients")]


def test_the_same_file_again_changes_nothing_and_another_corrects_it(market):
    alfa = Broker(market["ALFA"])
    text = (
        "Asignaciones del día\nFolio;C/V;Contrato;Cliente;Títulos\n1;V;77;Peña;60\n1;V;78;Ruiz;40\n"
        "3;C;77;Peña;100\n3;V;78;;70\n3;V;Sin asignar;;30\nTotal;;;;300\n"
    ).encode("cp1252")
    assert counts(alfa.upload("allocations/new/", text)) == [3, 0, 0, 2]
    entries = AuditEntry.objects.count()
    assert counts(alfa.upload("allocations/new/", text)) == [0, 0, 3, 0]
    assert AuditEntry.objects.count() == entries
    assert alfa.allocations() == [
        (1, "sell", "77", 60),
        (1, "sell", "78", 40),
        (3, "buy", "77", 100),
        (3, "sell", "78", 70),
    ]
    assert counts(alfa.allocate((1, "78"), (f"BMV/{MONDAY}/3/buy", "unallocated"), (2, "77"))) == [1, 2, 0, 0]
    assert alfa.allocations() == [(1, "sell", "78", 100), (2, "buy", "77", 100), (3, "sell", "78", 70)]
    assert alfa.rows("trades/", "folio", "side", "clients", client="78") == [
        (3, "sell", ["78"]),
        (1, "sell", ["78"]),
    ]
    assert alfa.rows("trades/", "folio", "side", client="unallocated") == [(3, "sell"), (3, "buy")]
    assert alfa.api.get("/api/v1/trades/totals/", {"client": "78"}).json()["count"] == 2
    assert alfa.rows("clients/", "client", "client_name") == [("77", "Peña"), ("78", "Ruiz"), (None, None)]
    exported = b"".join(alfa.portal.get("/allocations/?export=xlsx&client=77"))
    assert counts(alfa.upload("allocations/new/", exported)) == [0, 0, 1, 0]


def test_every_bad_row_is_named_and_anothers_trade_reads_as_one_that_does_not_exist(market):
    alfa = Broker(market["ALFA"])
    rows = [
        (1, "A", 60),
        (1, "B", 30),
        (2, "A", "many"),
        (2, "B", 40),
        (3, "A"),
        (4, "A"),
        (5, "A"),
        (9, "A"),
    ]
    errors = alfa.allocate(*rows, (f"BMV/{MONDAY}/3/buy", "x" * 61), (f"BMV/{MONDAY}/3/sell", {}))["errors"]
    assert [(each["row"], each["field"]) for each in errors] == [
        *((1, "quantity"), (2, "quantity"), (3, "quantity"), (5, "side")),
        *((6, "folio"), (7, "folio"), (8, "folio"), (9, "client"), (10, "client")),
    ]
    assert "90" in errors[0]["detail"]
    assert (
        len({each["detail"].replace(folio, "") for each, folio in zip(errors[4:7], "459", strict=True)}) == 1
    )
    assert (alfa.allocations(), alfa.rows("clients/", "client")) == ([], [(None,)])


def test_a_reference_that_a_spreadsheet_or_an_export_has_changed_is_noticed(market):
    alfa = Broker(market["ALFA"])
    alfa.allocate((1, "0077", 60), (1, "B", 40))
    exported = b"".join(alfa.portal.get("/trades/?export=csv&folio=1"))
    assert [each["field"] for each in alfa.upload("allocations/new/", exported)["errors"]] == ["client"]
    assert len(alfa.allocate((2, 77))["result"]["warnings"]) == 1


def test_a_list_past_the_limit_or_with_a_stray_item_is_refused(market):
    post, row = Broker(market["ALFA"]).api.post, {"folio": 1, "client": "A"}
    for rows in ([1] * 100_001, [*[row] * 10_000, "{"]):
        assert post("/api/v1/allocations/new/", {"allocations": rows}).json()["code"] == "invalid_input"
    # Django's own limit is 2.5 MB, which 100,000 rows pass.
    padded = [{**row, "client_name": "x" * size} for size in (3 * 2**20, 21 * 2**20)]
    assert [post("/api/v1/allocations/new/", {"allocations": [each]}).status_code for each in padded] == [
        409,
        400,
    ]


def test_the_form_splits_one_side(market):
    alfa, page = Broker(market["ALFA"]), f"/trades/BMV/{MONDAY}/1/sell/"
    lines = {"client_1": " A ", "shares_1": "60", "client_2": "B", "shares_2": "30"}
    assert alfa.portal.post(f"{page}allocate/", lines).status_code == 400
    assert alfa.portal.post(f"{page}allocate/", {**lines, "shares_2": "40"}).status_code == 302
    assert alfa.allocations() == [(1, "sell", "A", 60), (1, "sell", "B", 40)]
    assert 'value="60"' in alfa.portal.get(f"{page}allocate/").text
    assert alfa.portal.get(f"/trades/BMV/{MONDAY}/5/sell/allocate/").status_code == 404
    alfa.portal.post(f"{page}allocate/", {})
    alfa.portal.post("/allocations/one-client/", {"selection": [f"BMV/{MONDAY}/2/buy"], "client": "B"})
    assert alfa.allocations() == [(2, "buy", "B", 100)]


def test_an_allocation_follows_a_correction_and_a_reassignment_but_no_cancellation_or_claim(market):
    alfa, nova, gama = (Broker(market[code]) for code in ("ALFA", "NOVA", "GAMA"))
    trade = {each.folio: each for each in Trade.objects.all()}
    alfa.allocate((1, "A", 60), (1, "B", 40), (2, "A"), (f"BMV/{MONDAY}/3/buy", "A"))
    nova.allocate((5, "N"))
    corrected = checked_trades(trade_sheet({"price": 11_000_000}), market.stamp.day)
    correct_trade(market.stamp, trade[1], corrected, "test")
    cancel_trade(market.stamp, trade[3])
    reassignment.reassign(market.stamp, trade[5], "sell", market["GAMA"])
    market.run("09:30")
    claim = reassignment.claim(market.stamp, market["ALFA"], trade[2], "buy", "Not ours")
    reassignment.uphold_claim(market.stamp, claim, "It is GAMA's", market["GAMA"])
    assert alfa.allocations() == [(1, "sell", "A", 60), (1, "sell", "B", 40)]
    assert alfa.by_client("clients/positions/", "shares", "cash") == [
        ("A", -60, "660.00"),
        ("B", -40, "440.00"),
    ]
    assert (nova.allocations(), gama.allocations()) == ([(5, "sell", "N", 100)], [])
    assert "cancel" in alfa.allocate((f"BMV/{MONDAY}/3/buy", "A"))["errors"][0]["detail"]


def tables_that_hold(text):
    return {
        model._meta.label
        for model in apps.get_models()
        if any(text in str(cell) for row in model._base_manager.values_list() for cell in row)
    }


def test_a_clients_name_stays_text_and_stays_with_its_broker(market, settings, tmp_path, caplog):
    settings.MEDIA_ROOT = tmp_path
    nova, name = Broker(market["NOVA"]), "=1+<i>Zorrilla"
    nova.api.credentials(**nova.api._credentials, HTTP_IDEMPOTENCY_KEY="once")
    nova.upload("allocations/new/", f"folio,client,client_name\n5,{name},{name}\n")
    nova.portal.post("/clients/1/edit/", {"reference": name, "name": f"{name} 2", "submission": "1"})
    market.run("09:30")
    pages = ["/trades/", f"/trades/BMV/{MONDAY}/5/sell/", "/search/?q=5", "/search/?q=orrill"]
    pages.append(f"/positions/{TUESDAY}/NOVA/ALFA/{ACME}/trades/")
    for page in [*pages, "/clients/", "/clients/1/", "/allocations/", "/allocations/one-client/"]:
        text = nova.portal.get(page).text
        assert ("&lt;i&gt;Zorrilla" in text, "<i>Zorrilla" in text) == (True, False), page
    for page in ("/trades/", "/clients/", "/allocations/"):
        assert f"'{name}" in b"".join(nova.portal.get(f"{page}?export=csv")).decode()
        sheet = zipfile.ZipFile(io.BytesIO(b"".join(nova.portal.get(f"{page}?export=xlsx"))))
        assert b"<f>" not in sheet.read("xl/worksheets/sheet1.xml")

    assert tables_that_hold("Zorrilla") == {"allocations.Client"}
    assert ("Zorrilla" in caplog.text, list(tmp_path.iterdir())) == (False, [])
    for other in (user("staff", *STAFF_ROLES), user("clearer", "operator", agent=market["ALFA"])):
        browser, program = portal(other), api(other)
        for page in [*pages, "/clients/", "/clients/1/", "/allocations/", "/clients/margin/"]:
            assert "Zorrilla" not in browser.get(page).text + program.get(f"/api/v1{page}").text, page
        assert program.get("/api/v1/trades/", {"client": name}).json()["results"] == []
        assert program.get("/api/v1/trades/totals/", {"client": name}).json()["count"] == 0


def test_a_reference_from_the_lists_of_fails_is_an_allocation(market):
    alfa = Broker(market["ALFA"])
    for trade in Trade.objects.filter(folio__in=[3, 5]):
        ClientReference.objects.create(agent=market["ALFA"], trade=trade, reference="Old")
    migration = import_module("ccvportal.allocations.migrations.0002_references_become_allocations")
    migration.allocate_references(apps, None)
    alfa.api.post("/api/v1/fails/client-references/", {"selection": [f"BMV/{MONDAY}/1"], "reference": "New"})
    assert alfa.allocations() == [(1, "sell", "New", 100), (3, "buy", "Old", 100), (3, "sell", "Old", 100)]


@pytest.mark.parametrize("path", ["trades/", "allocations/", "clients/", "clients/positions/"])
def test_the_filter_takes_part_of_a_reference_or_name_and_a_whole_reference_alone(market, path):
    alfa = Broker(market["ALFA"])
    alfa.upload("allocations/new/", "folio,client,client_name\n1,C-1,Fondo Peña\n2,C-10,Fondo Ruiz\n")

    def found(text):
        rows = alfa.rows(path, "clients" if path == "trades/" else "client", client=text)
        return {"".join(reference) for (reference,) in rows}

    assert found("C-1") == found("PENA fon") == {"C-1"}
    assert found("10") == {"C-10"}
    assert found("c-") == found("fondo") == {"C-1", "C-10"}
    assert found("%") == found("Peña Ruiz") == set()


def test_nobody_else_learns_a_name_by_filtering(market):
    Broker(market["NOVA"]).upload("allocations/new/", "folio,client,client_name\n5,C-1,Fondo Peña\n")
    askers = [user("nina", "viewer", agent=market["NOVA"]), user("ana", "viewer", agent=market["ALFA"])]
    totals = [
        api(each).get("/api/v1/trades/totals/", {"client": "fondo"}).json()["count"]
        for each in (*askers, user("olga", "operations"))
    ]
    assert totals == [1, 0, 0]


def test_a_typed_reference_that_is_nearly_a_known_one_is_pointed_out(market):
    alfa = Broker(market["ALFA"])
    alfa.allocate((1, "C-1"))
    one, ticked = f"/trades/BMV/{MONDAY}/2/buy/allocate/", {"selection": f"BMV/{MONDAY}/3/buy"}
    assert "is a new client" not in alfa.portal.post(one, {"client_1": "C-1"}, follow=True).text
    assert "“c-1” is a new client" in alfa.portal.post(one, {"client_1": "c-1"}, follow=True).text
    page = alfa.portal.post("/allocations/one-client/", {**ticked, "client": "0C-1"}, follow=True).text
    assert "“0C-1” is a new client" in page
