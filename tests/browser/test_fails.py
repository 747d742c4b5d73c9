from playwright.sync_api import expect

from tests.builders import rate, user
from tests.fails.stories import NEXT_MONDAY, ONE_PER_CENT, bar
from tests.small_market import ACME, FRIDAY, THURSDAY, TUESDAY, WEDNESDAY, Market


def test_one_fail_from_its_due_date_to_the_signed_acceptance(visit, axe):
    """1,000 shares at 100.00 cost 75.00 a day, and end at P = 111.10 with an opening at 112.00."""
    market = Market("ALFA", "BETA", mode="demo")
    rate("TIIE28", WEDNESDAY, "9")
    market.trade("ALFA", "BETA", 1000, "100")
    market.run(f"{TUESDAY} 15:30")
    seller = visit(user("ana", "operator", agent=market["ALFA"]), "/fails/")
    expect(seller.get_by_role("row", name=ACME)).to_contain_text(FRIDAY)

    bar(THURSDAY, *ONE_PER_CENT)
    market.run(f"{THURSDAY} 16:30")
    seller.goto("/")
    expect(seller.get_by_text("The next business day is the last day.")).to_be_visible()
    seller.get_by_role("link", name="See what it costs").click()
    expect(seller.get_by_role("row", name=ACME)).to_contain_text("$11,100.00", timeout=30_000)
    axe(seller)
    seller.get_by_role("link", name="$150.00").click()
    seller.get_by_role("row", name=f"{THURSDAY} {ACME} Late $75.00").get_by_role("link").click()
    expect(seller.locator(".breakdown")).to_contain_text("3 × 9.00% ÷ 360 × 1,000 × 100.00", timeout=30_000)

    bar(FRIDAY, *ONE_PER_CENT)
    market.run(f"{NEXT_MONDAY} 09:00")
    desk = visit(user("oscar", "operations"), "/fails/cash-settlements/")
    desk.get_by_role("link", name="Enter the opening price").click()
    desk.get_by_label("Next day's opening price").fill("112")
    desk.get_by_role("button", name="Enter the opening price").click()
    expect(desk.get_by_role("status")).to_contain_text("Saved.", timeout=30_000)
    market.run(f"{NEXT_MONDAY} 12:00")

    buyer = visit(user("sara", "signatory", agent=market["BETA"]))
    buyer.get_by_role("link", name="awaits a signatory's acceptance").click()
    buyer.wait_for_selector("[data-drawn]")
    expect(buyer.locator("tr.total").last).to_contain_text("$12,000.00")
    axe(buyer)
    buyer.get_by_role("link", name="Sign the acceptance").click()
    buyer.get_by_label("I have powers of administration").check()
    buyer.get_by_role("button", name="Sign the acceptance").click()
    expect(buyer.get_by_role("status")).to_have_text("The acceptance has been signed.", timeout=30_000)
    with buyer.expect_download() as download:
        buyer.get_by_role("link", name="Acceptance (PDF)").click()
    assert download.value.path().read_bytes().startswith(b"%PDF")
    assert market.has("BETA") == 12_000_00
