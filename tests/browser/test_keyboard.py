"""The focus stays in sight, and near to the next thing to do."""

from playwright.sync_api import expect

from tests import builders as make
from tests.small_market import Market

IS_IN_SIGHT = """() => {
    const focused = document.activeElement, { x, y, height } = focused.getBoundingClientRect();
    return focused.contains(document.elementFromPoint(x + 4, y + height / 2));
}"""


def test_the_focus_is_never_hidden_or_lost(visit):
    market = Market("ALFA", "BETA", mode="demo")
    market.run("09:00")
    for _trade in range(20):
        market.trade("ALFA", "BETA", 10, "100")
    page = visit(make.user("ana", "operator", agent=market["ALFA"]), "/trades/")
    focused, press = page.locator(":focus"), page.keyboard.press
    for key in ("Tab", "Enter", "Tab"):
        press(key)
    assert page.evaluate(IS_IN_SIGHT)

    page.locator("[name=selection]").first.focus()
    press("Space")
    for _stop in range(45):
        press("Tab")
        assert page.evaluate(IS_IN_SIGHT)
    scrolled = page.evaluate("scrollY")
    press("/")
    press("Tab")
    assert page.evaluate("scrollY") == scrolled > 0
    page.locator("[name=selection]").first.press("Enter")
    expect(page.locator(".bulk button").first).to_be_focused()

    menu = page.locator(".topbar .menu")
    menu.locator("summary").press("Enter")
    press("Tab")
    press("Escape")
    expect(menu.locator("summary")).to_be_focused()
    press("Enter")
    press("Shift+Tab")
    expect(menu).not_to_have_attribute("open", "")

    page.goto("/today/what-to-fund/#main")
    page.locator("[name=cash]").fill("abc")
    press("Enter")
    expect(focused).to_have_attribute("aria-invalid", "true")


def tab_to(page, selector, most):
    for _stop in range(most):
        page.keyboard.press("Tab")
        if page.evaluate("selector => document.activeElement.matches(selector)", selector):
            return
    raise AssertionError(f"{selector} is more than {most} stops away")


def enter(page):
    with page.expect_navigation():
        page.keyboard.press("Enter")


def test_rows_and_refusals_are_a_few_stops_away(visit):
    market = Market("ALFA", "BETA")
    market.run("09:00")
    market.trade("ALFA", "BETA", 10, "100")
    market.run("09:30")
    page = visit(make.user("ana", "operator", agent=market["ALFA"]), "/trades/#main", language="es-mx")
    tab_to(page, "a[href='#rows']", 5)
    page.keyboard.press("Enter")
    tab_to(page, "tbody a.button", 3)
    enter(page)
    expect(page.locator("main form")).to_contain_text("/1 · Venta")
    page.fill("[name=quantity]", "11")
    enter(page)
    expect(page.locator("[role=alert]")).to_be_focused()
    tab_to(page, "[name=quantity]", 2)

    page.goto("/guarantees/simulator/#main")
    tab_to(page, "[name=row_security]", 4)
    rows = "compra,ACMEA,5\nventa,ACMEA,2"
    page.context.grant_permissions(["clipboard-write"])
    page.evaluate("text => navigator.clipboard.writeText(text)", rows)
    page.keyboard.press("Control+v")
    expect(page.locator("[name=pasted]:focus")).to_have_value(rows)
