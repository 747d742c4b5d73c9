import pytest

from ccvportal.common import clock
from ccvportal.common.models import Notice
from ccvportal.notices.events import REMINDER, wording
from ccvportal.notices.sweep import sweep
from tests import builders


def reminders_by(moment):
    clock.simulate(builders.at(moment))
    sweep()
    return [wording(each) for each in Notice.objects.filter(kind=REMINDER).order_by("id")]


@pytest.mark.parametrize(
    ("due", "too_soon", "on_time"),
    [
        ("10:00", "09:49", "09:50"),
        ("2025-03-04 10:00", "2025-03-04 08:59", "2025-03-04 09:00"),
        ("2025-03-10 10:00", "2025-03-09 09:59", "2025-03-09 10:00"),
    ],
)
def test_an_open_deadline_earns_one_reminder(ana, tell, hook, due, too_soon, on_time):
    tell(due=due)
    assert reminders_by(too_soon) == []
    assert reminders_by(on_time) == reminders_by(on_time) == ["Reminder: Pay $5.00."]
    assert [each["kind"] for each in hook.events] == ["call.issued", REMINDER]


def test_a_deadline_met_since_the_last_sweep_is_not_reminded_and_others_are(ana, tell):
    tell(["ALFA", "BETA"], due="10:00")
    assert reminders_by("09:31") == []
    tell("ALFA", at="09:54")
    reminders_by("09:55")
    assert Notice.objects.get(kind=REMINDER).recipient == "BETA"


def test_an_update_changes_the_words_and_an_extension_earns_a_new_reminder(ana, tell):
    tell(due="10:00")
    tell(at="09:45", due="10:00", amount="$7.00")
    assert reminders_by("09:50") == ["Reminder: Pay $7.00."]
    tell(at="09:51", due="10:00", amount="$8.00")
    assert len(reminders_by("09:59")) == 1
    tell(at="10:00", due="10:30", amount="$8.00")
    assert reminders_by("10:20") == ["Reminder: Pay $7.00.", "Reminder: Pay $8.00."]


def test_a_deadline_that_passed_during_an_outage_is_not_reminded(ana, tell):
    tell(due="10:00")
    assert reminders_by("10:00") == []
