"""Take the manual's pictures from a new demo: ``python -m scripts.screenshots [NAME ...]``.

Each is written to ``docs/images/NAME.png``. The pages are in Spanish, like the labels that the guides quote.
"""

import io
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass

from PIL import Image
from playwright.sync_api import Browser, Page, sync_playwright

from tests.environment import CHROMIUM
from tests.processes import ROOT, Running
from tests.servers import free_port

IMAGES = ROOT / "docs" / "images"
PASSWORD = "demo-ccv"
MARGIN = 12
COLOURS = 200

# Where to cut: under the last row or block that ends within the limit, and never through a line of text.
CUT = """(element, limit) => {
    const boxes = selector => [...element.querySelectorAll(selector)]
        .filter(each => each.checkVisibility()).map(each => each.getBoundingClientRect());
    const lines = boxes("p, h2, dt, dd, td, li, label, summary");
    const blocks = boxes("tr, li, dl, p.alert, section, details, .opblock");
    return Math.max(...[element.getBoundingClientRect(), ...blocks].map(box => box.bottom).filter(
        y => y <= limit && !lines.some(line => line.top < y - 1 && line.bottom > y + 1)));
}"""


@dataclass(frozen=True)
class Shot:
    """What a user sees at a path, from the top of the element ``start`` down to at most ``height`` pixels."""

    user: str | None
    path: str
    start: str = "#content"
    height: int = 480
    prepare: Callable[[Page], None] = lambda _page: None


def card(heading: str) -> str:
    return f"section:has(> header h2:text-is('{heading}'))"


def submit(page: Page) -> None:
    with page.expect_navigation():
        page.locator("#content form[method=post] button.primary").click()


def send_csv(page: Page, name: str, text: str) -> None:
    page.set_input_files("[name=file]", {"name": name, "mimeType": "text/csv", "buffer": text.encode()})
    submit(page)


def follow(link: str) -> Callable[[Page], None]:
    return lambda page: page.goto(page.locator(f"#content {link}").first.evaluate("link => link.href"))


def simulate_a_fall(page: Page) -> None:
    page.fill("[name=market_percent]", "-10")
    submit(page)


def hold_what_cannot_be_held(page: Page) -> None:
    send_csv(page, "ventas.csv", "folio,trade_date\n700345,2026-02-04\n999999,2026-02-04\n")


def upload_a_price_that_jumps(page: Page) -> None:
    page.select_option("[name=kind]", "prices")
    send_csv(page, "precios.csv", "date,security,close\n2026-02-03,1_MANGO_A,1305.00\n")
    page.get_by_text("1,305.00").first.wait_for()


def ask_for_a_withdrawal(page: Page) -> None:
    page.fill("[name=amount]", "100000.00")
    submit(page)


def wait_for_the_file(page: Page) -> None:
    submit(page)
    page.get_by_role("link", name="Descargar el archivo").wait_for()


SHOTS = {
    "today": Shot("tesoreria", "/today/", ".shell", 760),
    "demo": Shot(None, "/", ".demo-accounts", 700),
    "calculation": Shot("tesoreria", "/guarantees/requirements/CEIBA/51/", height=560),
    "cash_ladder": Shot("agente", "/today/", card("Efectivo, día por día"), 560),
    "call": Shot("tesoreria", "/guarantees/calls/1/"),
    "collateral": Shot("agente", "/guarantees/collateral/", height=450),
    "simulator": Shot("agente", "/guarantees/simulator/", height=640, prepare=simulate_a_fall),
    "holds": Shot("agente", "/trades/holds/", prepare=hold_what_cannot_be_held),
    "download": Shot("agente", "/downloads/new/?address=/trades/%3Fexport%3Dxlsx", prepare=wait_for_the_file),
    "clients": Shot("agente", "/clients/", height=620),
    "matching": Shot("agente", "/matching/1/", height=540),
    "journal": Shot("agente", "/journal/?asset=MXN&account=settlement", "#content table", 320),
    "penalty": Shot("agente", "/fails/penalties/7/", height=560),
    "closed_day": Shot("agente", "/days/2026-02-03/"),
    "fees": Shot("agente", "/fees/statements/2026-01-1-AHUEHUETE/", card("Cuotas del mes")),
    "users": Shot("agente", "/users/"),
    "filings": Shot("agente", "/surveillance/filings/"),
    "pay_outs": Shot("agente", "/instructions/I260204000000056/"),
    "console": Shot("operador", "/console/", height=560),
    "parameters": Shot("operador", "/parameters/", card("Aportaciones y requerimientos"), 300),
    "depository": Shot("operador", "/depository/", height=540),
    "certificate": Shot("operador", "/reconciliation/certificates/2026-02-03/", height=780),
    "default": Shot("operador", "/defaults/1/", height=560),
    "dividend": Shot("operador", "/corporate-actions/1/", height=360),
    "application": Shot("operador", "/applications/S-00001/", height=600),
    "risk_desk": Shot("riesgos", "/risk/", height=360),
    "stress": Shot("riesgos", "/risk/stress/determinations/51/3/", height=560),
    "liquidity": Shot("riesgos", "/risk/liquidity/2026-02-05/", height=560),
    "risk_pack": Shot("riesgos", "/risk/pack/", card("Hallazgos"), 340),
    "case": Shot("director", "/discipline/cases/", height=640, prepare=follow("tr:has-text('MEZQUITE') a")),
    "exchange": Shot("mercados", "/exchange/", height=360),
    "listing": Shot("operador", "/limits/"),
    "api": Shot(None, "/api/docs/#/today", ".opblock-tag-section.is-open", 420),
    # These change the demo, so they come last.
    "upload": Shot("operador", "/uploads/new/", height=560, prepare=upload_a_price_that_jumps),
    "approval": Shot("agente", "/guarantees/withdrawals/new/", height=720, prepare=ask_for_a_withdrawal),
}


def signed_in(browser: Browser, address: str, user: str | None) -> Page:
    page = browser.new_page(base_url=address, viewport={"width": 1280, "height": 900}, locale="es-MX")
    page.set_default_timeout(60_000)
    if user:
        page.goto("/")
        page.fill("input[name=login]", user)
        page.fill("input[type=password]", PASSWORD)
        with page.expect_navigation():
            page.keyboard.press("Enter")
    return page


def take(page: Page, shot: Shot) -> Image.Image:
    answer = page.goto(shot.path)
    if not answer or not answer.ok:
        sys.exit(f"The demo has no {shot.path} for {shot.user}.")
    shot.prepare(page)
    start = page.locator(shot.start).first
    start.wait_for()
    page.evaluate("scrollTo(0, 0)")
    box = start.evaluate("element => element.getBoundingClientRect().toJSON()")
    bottom = start.evaluate(CUT, box["top"] + shot.height)
    left, top = max(box["left"] - MARGIN, 0), max(box["top"] - MARGIN, 0)
    clip = {"x": left, "y": top, "width": box["right"] + MARGIN - left, "height": bottom + 2 - top}
    picture = Image.open(io.BytesIO(page.screenshot(clip=clip, full_page=True)))
    return picture.convert("RGB").quantize(COLOURS, Image.Quantize.MAXCOVERAGE)


def take_all(address: str, names: list[str]) -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=["--disable-lcd-text"])
        pages: dict[str | None, Page] = {}
        for name in names:
            shot, file = SHOTS[name], IMAGES / f"{name}.png"
            if shot.user not in pages:
                pages[shot.user] = signed_in(browser, address, shot.user)
            take(pages[shot.user], shot).save(file, optimize=True)
            pages[shot.user].goto("about:blank")  # An open page would go on asking for updates.
            print(f"{file.name}: {file.stat().st_size // 1000} KB")


def main(names: list[str]) -> None:
    if unknown := set(names) - set(SHOTS):
        sys.exit(f"No picture is named {', '.join(sorted(unknown))}. Choose among: {', '.join(SHOTS)}.")
    if not CHROMIUM:
        sys.exit("Chromium must be on the PATH.")
    port = free_port()
    with tempfile.TemporaryDirectory() as data, Running("demo", "--port", port, "--data", data) as demo:
        demo.wait_for(lambda: "The demo is ready" in demo.output, "the demo")
        take_all(f"http://127.0.0.1:{port}", names or list(SHOTS))
        demo.stop()


if __name__ == "__main__":
    main(sys.argv[1:])
