from playwright.sync_api import expect

from ccvportal.common import clock
from ccvportal.common.models import Installation
from ccvportal.hosting import first_setup
from tests import builders


def test_staff_work_through_the_checklist_and_start_the_timetable(visit, axe):
    Installation.objects.create()
    olga, raul = builders.user("olga", "operations"), builders.user("raul", "risk")
    builders.agent("ALFA")
    builders.bar(builders.security(), "2025-02-28", 50)
    builders.rate("TIIE28", "2025-02-28", "9.5")

    page = visit(olga)
    page.get_by_role("link", name="See what is missing").click()
    axe(page)
    page.get_by_role("link", name="Start the timetable").click()
    page.get_by_role("button", name="Start the timetable").click()
    expect(page.get_by_text("Set-up cannot end without: Assumed parameters.")).to_be_visible()

    page.goto("/setup/")
    page.get_by_role("link", name="Review and confirm").click()
    page.fill("[name=source]", "Board minute 1")
    page.get_by_role("button", name="Confirm the assumed parameters").click()
    page.wait_for_url("**/approvals/*/")
    colleague = visit(raul, f"{page.url}approve/")
    colleague.get_by_role("button", name="Approve and carry out").click()
    expect(colleague.get_by_text("Parameters confirmed").first).to_be_visible()

    first_day = first_setup.earliest_start(clock.now())
    page.goto("/setup/finish/")
    page.get_by_role("button", name="Start the timetable").click()
    expect(page.get_by_text("Set-up is finished")).to_be_visible()
    expect(page.get_by_text("See what is missing")).to_have_count(0)
    assert Installation.current().started_on >= first_day
