"""What lists and approvers are shown of a trade's sides."""

import pytest

from settlement.cycles.holds import hold
from settlement.models import Run
from settlement.trades.exchanges import Exchange
from settlement.trades.intake import receive_trades
from settlement.trades.states import open_lots
from tests.api_rows import post
from tests.builders import user
from tests.clients import api, portal
from tests.small_market import ACME, TUESDAY, trade_sheet

ENGLISH = {"accept-language": "en"}


def pages(client, address, direction="next"):
    while address:
        page = client.get(address).json()
        yield page
        address = page[direction]


@pytest.mark.slow
@pytest.mark.article("342")
def test_a_partly_netted_sale_says_how_much_of_it_is_pending(page_market, ana):
    page_market.trade("ALFA", "BETA", 1000, "10"), page_market.trade("GAMA", "ALFA", 600, "11")
    page_market.run(f"{TUESDAY} 08:00")
    for path in ("/trades/", f"/positions/{TUESDAY}/ALFA/ALFA/{ACME}/trades/"):
        assert "400 of 1,000" in portal(ana).get(path, headers=ENGLISH).text


@pytest.mark.slow
@pytest.mark.parametrize(
    ("state", "folios"),
    [("netted", [1, 2, 3, 4, 5]), ("settled", [6, 7, 8]), ("pending", list(range(9, 31)))],
)
def test_no_page_of_a_state_is_empty(page_market, alfa_api, state, folios):
    """Of ALFA's 30 sales of 100, five are offset and three settle. Twenty newer ones do not register."""
    page_market.add("POBRE", margin=0)
    purchase = {"seller": "GAMA", "buyer": "ALFA", "quantity": 500}
    receive_trades(page_market.stamp, trade_sheet(*[{}] * 30, purchase, *[{"buyer": "POBRE"}] * 20))
    page_market.deliver("ALFA", 300), page_market.pay_in("BETA", 3000)
    page_market.run(f"{TUESDAY} 08:30")
    for sort, order in (("-folio", folios[::-1]), ("folio", folios)):
        found = list(pages(alfa_api, f"/api/v1/trades/?state={state}&side=sell&limit=2&sort={sort}"))
        expected = [order[start : start + 2] for start in range(0, len(order), 2)]
        assert [[row["folio"] for row in page["results"]] for page in found] == expected
        back = pages(alfa_api, found[-1]["previous"], "previous")
        assert [[row["folio"] for row in page["results"]] for page in back] == expected[-2::-1]


@pytest.mark.article("717")
@pytest.mark.parametrize(
    ("action", "body", "shown"),
    [
        ("hold", {"quantity": 25}, "Shares held: 30 → 55"),
        ("hold", {}, "Shares held: 30 → 100"),
        ("release", {"quantity": 10}, "Shares held: 30 → 20"),
        ("deliver-early", {}, "Needs margin → Awaiting the depository"),
        ("reassign", {"clearing_agent": "BETA"}, "Clearing agent: ALFA → BETA"),
    ],
)
def test_the_approver_of_an_instruction_sees_what_will_change(page_market, oscar, action, body, shown):
    hold(page_market.stamp, sale := page_market.trade("NIETO", "GAMA", 100, "10"), 30)
    behalf = {"on_behalf_of": "NIETO", "behalf_reason": "By telephone", "selection": [f"{sale.key}/sell"]}
    number = post(api(oscar), f"trades/{action}/", **behalf, **body)["approval"]
    page = portal(user("olga", "operations")).get(f"/approvals/{number}/", headers=ENGLISH).text
    assert f"Sale 100 {ACME}, $1,000.00 · {shown}" in page


@pytest.mark.article("355.IV", "2013.VIII")
def test_open_lots_are_what_is_left_of_each_trade_in_every_run(page_market):
    """ALFA's purchase of 130 takes its first sale and 30 of the second, which cost 300.15 of its 1,000.50."""
    sales = [page_market.trade("ALFA", "BETA", 100, "10")]
    page_market.run("09:10")
    sales += [
        page_market.trade("ALFA", "BETA", 100, "10.005", exchange="BIVA"),
        page_market.trade("ALFA", "BETA", 50, "12", exchange="BIVA"),
        page_market.trade("GAMA", "ALFA", 130, "11"),
    ]
    assert not len(open_lots(Run.objects.all()).trade)
    page_market.run(f"{TUESDAY} 08:00")
    lots = open_lots(Run.objects.filter(side="sell"))
    assert sorted(zip(lots.trade, lots.exchange, lots.amount, strict=True)) == [
        (sales[1].pk, Exchange.BIVA, 700_35),
        (sales[2].pk, Exchange.BIVA, 600_00),
        (sales[3].pk, Exchange.BMV, 1430_00),
    ]
