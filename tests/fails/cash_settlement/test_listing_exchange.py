"""The close of a cash settlement is that of the exchange that lists the security."""

import pytest

from ccvportal.common.refusals import BadRows
from ccvportal.files.reading import read
from ccvportal.imports.loading import load
from settlement.models import CashSettlement
from tests.builders import MONDAY, user
from tests.clients import api
from tests.fails.stories import short_market
from tests.small_market import ACME

pytestmark = [pytest.mark.django_db, pytest.mark.article("376.02")]


def upload(market, kind, *lines):
    load(market.stamp, kind, read(kind, "\n".join(lines).encode()))


def test_only_the_listing_exchanges_close_counts():
    """Listed on BIVA, which closed at 104: RM is 1,000 × (104 − 100), and not the BMV's 9,000."""
    market, heading = short_market("ALFA", "BETA"), "date,security,close,source_exchange"
    upload(market, "securities", "security,market,listing_exchange", f"{ACME},domestic,BIVA")
    upload(market, "securities", "security,market", f"{ACME},domestic")
    with pytest.raises(BadRows) as refused:
        upload(market, "prices", heading, f"{MONDAY},{ACME},109,BMV")
    assert "listed on BIVA" in refused.value.problems[0].cause
    upload(market, "prices", heading, f"{MONDAY},{ACME},104,BIVA")
    market.trade("ALFA", "BETA", 1000, "100", term=0)
    market.run("16:30")
    desk = api(user("oscar", "operations"))
    shown = desk.get(f"/api/v1/fails/cash-settlements/{CashSettlement.objects.get().folio}/").json()
    assert (shown["market_risk"], shown["listing_exchange"]) == ("4000.00", "BIVA")


def test_it_is_set_through_the_api_and_an_older_client_does_not_clear_it():
    short_market()
    desk, path = api(user("oscar", "operations")), f"/api/v1/securities/{ACME}/"
    desk.post(f"{path}edit/", {"market": "domestic", "listing_exchange": "BMV"})
    assert desk.post(f"{path}edit/", {"market": "domestic", "name": "Acme"}).status_code == 200
    assert desk.get(f"{path}detail/").json()["listing_exchange"] == "BMV"
