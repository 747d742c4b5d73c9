"""Folios with letters, and folios that start again in each security."""

from datetime import date

import pytest

from ccvportal.common.refusals import BadRows, Refusal
from ccvportal.files.reading import read
from ccvportal.interchange.exchanges.gaps import folio_gaps
from ccvportal.rulebook.models import ParameterValue
from settlement.models import Trade
from settlement.trades.detours import find_sale
from settlement.trades.folios import as_sent, label_of, number_of, split_name
from tests import builders
from tests.clients import api, portal
from tests.feeds.messages import BOLT, cancel, feed, standing
from tests.interchange.samples import fix, send

HEADER = "trade_date,time,exchange,folio,security,seller,buyer,quantity,price,amendment"
MONDAY = date(2025, 3, 3)


def table(*rows):
    lines = (f"2025-03-03,09:00:00,BMV,{folio},{key},ALFA,BETA,100,10,{kind}" for folio, key, kind in rows)
    return "\n".join([HEADER, *lines]).encode()


def test_numbers_come_in_their_order_and_then_letters_by_their_digits():
    folios = [2, 10, 10**18 - 1, "Z", "B-9", "A10", "x/1@1 %" + "9" * 30]
    assert sorted(set(folios), key=number_of) == folios
    assert number_of(folios[-1]) < 2**63
    for folio in folios:
        label = label_of(folio, "1_ACME_A")
        assert "/" not in label
        assert (as_sent(number_of(folio), label), split_name(label)) == (folio, (folio, "1_ACME_A"))


def test_what_a_spreadsheet_made_of_a_number_is_no_id():
    cells = ["007", "7.0", "A-7", "2025-7"]
    assert read("trades", table(*((cell, "X", "") for cell in cells))).columns["folio"] == [7, 7, *cells[2:]]
    for cell in ("1.23457E+11", "n/a", "#REF!", "=A1", "-7"):
        with pytest.raises(BadRows, match="column folio"):
            read("trades", table((cell, "X", "")))


@pytest.mark.article("317")
def test_an_exchange_may_number_its_folios_by_security(market):
    both = table((1, "1_ACME_A", ""), (1, "1_BOLT_B", ""))
    with pytest.raises(BadRows, match="numbers folios by security"):
        send(market, "trades", both)
    send(market, "trades", table((1, "1_ACME_A", "")))
    ParameterValue.objects.create(
        name="bmv_folios", value="by_security", effective_from=MONDAY, set_at=market.stamp.at
    )
    assert send(market, "trades", both) == (1, 0, 1)
    assert send(market, "trades", both) == (0, 0, 2)
    reports = [fix({571: f"{n}{key[55]}", 880: n, **key}) for n in ("2", "4") for key in ({55: "ACME"}, BOLT)]
    assert feed(market, *reports, *reports[:2], fix({571: "z", 880: "A/7"})) == ["booked"] * 4 + [
        "repeated"
    ] * 2 + ["booked"]
    assert [(gap.security, gap.first, gap.last) for gap in folio_gaps("BMV", MONDAY)] == [
        ("1_ACME_A", 3, 3),
        ("1_BOLT_B", 3, 3),
    ]
    nameless = {55: None, 65: None}
    cancels = [cancel({571: "a", 880: "4", **nameless}), cancel({571: "b", 572: "4BOLT", **nameless})]
    assert feed(market, *cancels) == ["ambiguous_folio", "booked"]
    assert send(market, "trades", table((4, "1_ACME_A", "cancel"))) == (0, 1, 0)
    keys = ["1", "1@1_BOLT_B", "2@1_ACME_A", "2@1_BOLT_B", "A%2F7@1_ACME_A"]
    assert [key for key, *_terms in standing()] == keys

    # The key that a trade had before goes on naming it. One that names several says why.
    assert find_sale(market["ALFA"], "BMV/2025-03-03/1").security.key == "1_ACME_A"
    assert find_sale(market["ALFA"], "2@1_BOLT_B").security.key == "1_BOLT_B"
    with pytest.raises(Refusal, match=r"numbers folios by security.*2@1_ACME_A"):
        find_sale(market["ALFA"], "BMV/2025-03-03/2")
    user = builders.user("ana", "viewer", agent=market["ALFA"])
    assert api(user).get("/api/v1/trades/BMV/2025-03-03/2/sell/").json()["code"] == "ambiguous_folio"
    (row,) = api(user).get("/api/v1/trades/", {"folio_text": "A/7"}).json()["results"]
    assert (row["folio"], row["key"]) == (None, "BMV/2025-03-03/A%2F7@1_ACME_A/sell")
    assert "A/7 · 1_ACME_A" in portal(user).get("/trades/BMV/2025-03-03/A%252F7@1_ACME_A/sell/").text
    assert market.report("trades", "folio")[-1] == "A/7"
    assert Trade.objects.with_folio(2).count() == 2
