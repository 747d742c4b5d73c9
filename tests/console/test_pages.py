"""The console sums the market's day."""

from tests.api_rows import approve, post, rows
from tests.clients import api, portal
from tests.small_market import TUESDAY


def test_the_console_sums_the_day(page_market, oscar):
    page_market.trade("ALFA", "BETA", 100, "10"), page_market.trade("BETA", "ALFA", 60, "10")
    approve(post(api(oscar), "console/pool/", amount="75", reference="T-1"))
    page_market.run(f"{TUESDAY} 08:00")
    console = api(oscar).get("/api/v1/console/").json()
    assert (console["share_netted"], console["to_pay"], console["pool"]) == ("0.75", "400.00", "75.00")
    assert rows(api(oscar), "console/open/", "agent", "to_pay") == [("BETA", "400.00"), ("ALFA", "0.00")]
    gross, net = portal(oscar).get("/", follow=True).context["gross_and_net"]["data"]
    assert (gross["y"], net["y"]) == ([1600], [400])
