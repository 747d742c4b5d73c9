from playwright.sync_api import expect

from ccvportal.imports import tasks
from ccvportal.market.models import Bar
from tests import builders as a

INVESTING = (
    '"Fecha","Cierre","Apertura","Máximo","Mínimo","Vol.","% var."\n'
    '"28.02.2025","65.500","50.100","66.230","50.000","30.17M","31.00%"\n'
    '"27.02.2025","50.000","49.410","50.440","49.210","35.16M","1.18%"\n'
)


def test_staff_upload_prices_confirm_a_jump_and_see_the_chart(visit, axe):
    a.install("demo", "10:00")
    a.security()
    page = visit(a.user("ana", "operations"), "/securities/1_ACME_A/detail/")
    page.get_by_role("link", name="Upload a file").click()
    page.set_input_files(
        "[name=file]", {"name": "acme.csv", "mimeType": "text/csv", "buffer": INVESTING.encode()}
    )
    page.get_by_role("button", name="Check the file").click()
    expect(page.get_by_role("progressbar")).to_be_visible()

    tasks.sweep()
    page.get_by_text("Nothing is stored yet").wait_for()
    expect(page.get_by_role("cell", name="31.00%")).to_be_visible()
    assert not Bar.objects.exists()
    axe(page)
    page.get_by_role("link", name="Load the file").click()
    page.get_by_label("I have checked the jumps").check()
    page.get_by_role("button", name="Load the file").click()
    page.get_by_text("Loading the file").wait_for()

    tasks.sweep()
    page.get_by_text("The file is loaded.").wait_for()
    page.goto("/securities/1_ACME_A/detail/")
    page.locator(".chart svg").first.wait_for()
    expect(page.locator("dl.figures")).to_contain_text("65.50")
