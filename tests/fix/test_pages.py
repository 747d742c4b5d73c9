from datetime import timedelta

from django.utils import timezone

from ccvportal.common.models import AuditEntry
from ccvportal.interchange.exchanges.session.state import session_states
from ccvportal.interchange.models import FixSession
from tests import builders
from tests.clients import api, portal


def test_staff_see_a_gap_and_set_the_numbers_once_the_session_is_dead(db):
    builders.install()
    now, olga = timezone.now(), builders.user("olga", "operations")
    numbers = {"next_in": 7, "missing_to": 9, "next_out": 30, "unused_out": 1030}
    session = FixSession.objects.create(exchange="BMV", connected=True, heard_at=now, saved_at=now, **numbers)
    for first, last in ((2, 9), (10, 29)):
        session.answers.create(first=first, last=last, sent_at=now, packed=b"")
    client, wanted = (
        api(olga),
        {"exchange": "BMV", "next_in": 10, "next_out": 10, "reason": "Agreed by phone"},
    )
    assert [(each.connected, each.missing_count) for each in session_states()] == [(False, 0), (True, 3)]
    assert client.post("/api/v1/feeds/fix-numbers/", wanted).json()["code"] == "session_connected"

    FixSession.objects.update(saved_at=now - timedelta(minutes=1))
    assert portal(olga).post("/feeds/fix-numbers/", wanted).status_code == 302
    session.refresh_from_db()
    assert (session.next_in, session.unused_out, session.holder, session.connected) == (10, 10, 1, False)
    assert list(session.answers.values_list("last", flat=True)) == [9]
    assert '"was": [7, 30]' in AuditEntry.objects.get(action="fix.reset").details
