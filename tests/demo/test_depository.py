"""The demo's depository, and a programmer who speaks for it first."""

from datetime import time

import pytest
from django.core.files.base import ContentFile

from ccvportal.common import clock
from ccvportal.common.clock import instant
from ccvportal.custody.models import Instruction
from ccvportal.demo import cast, depository_books
from ccvportal.demo.world import advance
from ccvportal.interchange.depository.reconciliation.breaks import bear_break
from ccvportal.interchange.depository.reconciliation.certificates import certified_days
from ccvportal.interchange.depository.reconciliation.queries import breaks_of
from ccvportal.interchange.formats.iso15022 import fin
from ccvportal.interchange.models import Break, Receipt
from ccvportal.operations.checks import faults
from tests.clients import api
from tests.whole_market import user


def test_the_demo_opens_with_its_stories(whole_market):
    latest, *earlier = certified_days(clock.now())
    assert [day.standing for day in earlier] == ["signed"] * 5
    assert [(row.cause, row.difference) for row in breaks_of(latest.date)] == [("fee", -58_000)]
    rejected = Instruction.objects.get(state="rejected")
    assert (rejected.agent.code, rejected.kind, rejected.returned) == (cast.HOME, "pay_out", 18_000_000)
    assert Receipt.objects.get(state="suspense").amount == 25_000_000
    assert Receipt.objects.get(state="reversed").agent.code == "PIRUL"


@pytest.mark.slow
def test_the_stand_in_never_contradicts_whoever_answered_first(whole_market, monkeypatch):
    monkeypatch.setattr("ccvportal.demo.exchanges.send_half_hour", lambda _stamp: None)
    indeval = api(user("indeval"))
    listed = indeval.get("/api/v1/feeds/instructions/").json()["results"]
    cash, shares = (row["reference"] for row in listed if row["agent"] == "ENCINO")
    for path, body in (
        (f"{cash}/confirm", {"amount": "150000.00"}),
        (f"{shares}/reject", {"reason": "No such account."}),
    ):
        assert indeval.post(f"/api/v1/feeds/instructions/{path}/", body).status_code == 200
    fields = [("20", "MINE-1"), ("21", "NONREF"), ("25", "990000301"), ("32A", "260204MXN77,")]
    credit = fin.build("910", "TESTMXM0", "CCVMMXM0", [*fields, ("52D", "OYAMEL")])
    sent = indeval.post("/api/v1/feeds/messages/", {"file": ContentFile(credit, "a.fin")}, format="multipart")
    assert sent.status_code == 200

    bear_break(clock.stamp_now("operador"), Break.objects.get(), 58_000, "A fee")
    advance(instant(cast.TODAY, time(18, 5)), strict=True)
    ended = {row.reference: (row.state, row.confirmed, row.contested) for row in Instruction.objects.all()}
    assert (ended[cash], ended[shares]) == (("confirmed", 40_000_000, 0), ("rejected", 0, 0))
    assert not Instruction.objects.filter(ended_at=None).exists()
    assert [row.difference for row in breaks_of(cast.TODAY)] == []
    assert faults() == []

    # As after a restore: new books start from the CCV's own record.
    books = depository_books.load(stamp := clock.stamp_now(cast.ACTOR), linked=True)
    anew = depository_books.take_on(stamp, linked=True)
    assert held(anew) == held(books)


def held(books):
    return {
        (one.number, *holding) for one in books.reported() for holding in one.holdings.items() if holding[1]
    }
