from urllib.parse import urljoin

from playwright.sync_api import expect

from ccvportal.portal.timetable.steps import Steps
from tests.builders import user
from tests.small_market import TUESDAY, Market


def test_an_operator_holds_a_sale_and_sees_the_rest_settle(visit, axe, monkeypatch):
    market = Market("ALFA", "BETA")
    market.run("09:00")
    market.trade("ALFA", "BETA", 100, "10"), market.trade("ALFA", "BETA", 50, "10")
    page = visit(user("ana", "operator", agent=market["ALFA"]), "/trades/")
    page.get_by_label("BMV/2025-03-03/2/sell").check()
    page.get_by_role("button", name="Hold").click()
    page.get_by_role("button", name="Hold").click()
    expect(page.get_by_role("status")).to_contain_text("50")

    market.run(f"{TUESDAY} 08:00")
    page.clock.install()
    page.goto("/")
    market.deliver("ALFA", 150), market.pay_in("BETA", 1500)
    market.run(f"{TUESDAY} 12:00")
    page.clock.fast_forward(21_000)
    expect(page.locator(".figure", has_text="Settled today")).to_contain_text("$1,000.00", timeout=30_000)
    axe(page)

    page.set_viewport_size({"width": 390, "height": 800})
    page.goto("/trades/?side=sell")
    filters, toggle = page.get_by_role("form", name="Filters"), page.get_by_role("button", name="Filters 1")
    expect(filters).to_be_hidden()
    toggle.press("Enter")
    expect(filters).to_be_visible()
    expect(toggle).to_have_attribute("aria-expanded", "true")
    page.goto("/trades/?side=neither")
    expect(filters).to_be_visible()
    page.get_by_role("button", name="Main navigation").click()
    page.get_by_role("navigation", name="Main navigation").get_by_role("link", name="Positions").click()
    page.get_by_role("link", name="1_ACME_A").click()
    axe(page)
    page.get_by_role("row", name="BMV/2025-03-03/2/sell").get_by_role("link", name="Release").click()
    page.get_by_role("button", name="Release").click()
    expect(page.get_by_role("status")).to_have_text("Shares released: 50.")

    market.run(f"{TUESDAY} 16:30")
    console = visit(user("oscar", "operations"), language="es-mx")
    console.wait_for_selector("[data-drawn]")
    axe(console)
    monkeypatch.setattr(Steps, "page_size", 5)
    console.goto(urljoin(console.url, "/console/steps/"))
    console.locator(".listing").last.get_by_role("link", name="Siguiente").click()
    expect(console.locator(".listing").last.get_by_role("link", name="Anterior")).to_be_visible()
