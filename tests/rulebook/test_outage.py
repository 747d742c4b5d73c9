import pytest

from ccvportal.rulebook.outage import fell_in_outage
from tests.builders import at, install


@pytest.mark.article("717")
def test_a_deadline_reached_over_ten_minutes_late_fell_in_an_outage(db):
    install("demo", "10:11")
    assert [fell_in_outage(at(due)) for due in ("10:00", "10:01")] == [True, False]
