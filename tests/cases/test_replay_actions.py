"""The replay's four actions and two reports."""

from decimal import Decimal

from ccvportal.discipline.cases.reports import breaches
from ccvportal.discipline.sanctions.reports import sanctions
from ccvportal.replay.actions import ACTIONS
from ccvportal.replay.event import Event
from tests import builders
from tests.builders import at, stamp
from tests.cases.court import openings, refused


def lines(rows):
    return [",".join(map(str, row)) for row in rows]


def test_a_warning_its_escalation_and_a_fine_in_uma(db):
    builders.install("replay", "2025-03-28 07:00")
    builders.parameters(fine_unit="uma")
    alfa = builders.agent("ALFA")

    def event(when, action, reference, days=None, pesos=None):
        ACTIONS[action](Event(stamp(when), 2, action, alfa, None, days, pesos and Decimal(pesos), reference))

    event("2025-03-28 10:00", "file", "505.I")
    refused("nothing_to_file", event, "2025-03-28 10:00", "file", "505.III")
    openings("2025-04-01")
    refused("fine_out_of_range", event, "2025-04-02 10:00", "impose", "602.VII", 50)
    event("2025-04-02 10:00", "impose", "602.VII")
    refused("no_breach", event, "2025-04-02 10:00", "impose", "602.VII")
    refused("no_fine", event, "2025-04-02 11:00", "reconsider", "602.VII")
    openings("2025-04-16", "2025-04-21")
    refused("fine_out_of_range", event, "2025-04-29 10:00", "impose", "603.XI")
    event("2025-04-29 10:00", "impose", "603.XI", 200)
    event("2025-05-06 10:00", "pay_fine", "603.XI", pesos="22628.00")
    event("2025-05-07 17:30", "reconsider", "603.XI")
    openings("2025-05-08")
    assert lines(breaches(None)) == ["ALFA,602.VII,A,2025-03-31,508", "ALFA,603.XI,B,2025-04-16,508"]
    assert lines(sanctions(None)) == [
        "ALFA,602.VII,A,,0.00,0.00",
        "ALFA,603.XI,B,2025-05-05,22628.00,22628.00",
    ]
    assert len(list(breaches(at("2025-04-21 08:00").date()))) == 1
    assert len(list(sanctions(at("2025-04-02 08:00").date()))) == 1
