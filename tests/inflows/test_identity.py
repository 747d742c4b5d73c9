"""Whether two advices are one payment: the rule alone."""

from dataclasses import replace
from datetime import date

import pytest

from ccvportal.files.references import Scheme, is_placeholder, references_of
from ccvportal.interchange.depository.advices.rules import Payment, Verdict, compare, undoes

MONDAY, TUESDAY = date(2025, 3, 3), date(2025, 3, 4)
SAME, DOUBTFUL, CONFLICTING, ANOTHER = Verdict.SAME, Verdict.DOUBTFUL, Verdict.CONFLICTING, Verdict.ANOTHER


def advice(references="servicer=A", **changes):
    pairs = (pair.split("=") for pair in references.split())
    named = frozenset(references_of(*((Scheme(scheme), value) for scheme, value in pairs)))
    usual = Payment("MXN", 100, MONDAY, named, "ALFA", "ALFA", account="1", booking_date=MONDAY)
    return replace(usual, **changes)


UNDATED = {"booking_date": None}
CASES = {
    "a resend": (advice(), advice(received_on=TUESDAY), SAME),
    "another sender": (advice(), advice(agent="BETA", sender="BETA"), ANOTHER),
    "another account": (advice(), advice(account="2"), ANOTHER),
    "another day": (advice(), advice(booking_date=TUESDAY), ANOTHER),
    "other figures": (advice(), advice(amount=7), CONFLICTING),
    "the sender by its LEI": (advice(), advice(sender="LEI"), SAME),
    "a sender that may be the same": (advice(), advice(agent="", sender="ALFA SA"), DOUBTFUL),
    "placeholders": (advice("servicer=NONREF message=M1"), advice("servicer=NONREF message=M2"), ANOTHER),
    "the same message": (advice("message=M1/1"), advice("message=M1/1"), SAME),
    "nothing to go by": (advice(""), advice(""), DOUBTFUL),
    "a copy with no reference": (advice("message=M1"), advice("message=M2", duplicate=True), DOUBTFUL),
    "the copy came first": (advice("message=M2", duplicate=True), advice("message=M1"), DOUBTFUL),
    "a copy of another": (advice(), advice("servicer=B", duplicate=True), ANOTHER),
    "a copy dated anew": (advice(), advice(booking_date=TUESDAY, duplicate=True), DOUBTFUL),
    "by NtryRef": (advice("entry=N77 message=M1"), advice("entry=N77 message=M2"), SAME),
    "NtryRef is a place": (advice("entry=1 message=M1"), advice("entry=1 message=M2"), DOUBTFUL),
    "a place, and marked": (advice("entry=1 message=M1"), advice("entry=1 message=M2", duplicate=True), SAME),
    "a place, and two bookings": (advice("entry=1 servicer=A"), advice("entry=1 servicer=B"), ANOTHER),
    "MsgId used again": (advice("message=M1 servicer=A"), advice("message=M1 servicer=B"), ANOTHER),
    "by EndToEndId": (advice("end_to_end=E servicer=A"), advice("end_to_end=E"), SAME),
    "one EndToEndId, two bookings": (
        advice("end_to_end=E servicer=A"),
        advice("end_to_end=E servicer=B"),
        DOUBTFUL,
    ),
    "one EndToEndId, two amounts": (advice("end_to_end=E"), advice("end_to_end=E", amount=7), ANOTHER),
    "twice in one message": (
        advice("end_to_end=E", source="x"),
        advice("end_to_end=E", source="x"),
        DOUBTFUL,
    ),
    "by UETR in another standard": (
        advice("uetr=U servicer=A"),
        advice("uetr=U servicer=B", **UNDATED),
        SAME,
    ),
    "a batch, and then a part": (advice(amount=300), advice("batch=A servicer=A/1"), DOUBTFUL),
    "two parts of a batch": (advice("batch=A servicer=A/1"), advice("batch=A servicer=A/2"), ANOTHER),
    "undated, the same day": (advice(**UNDATED), advice(**UNDATED), SAME),
    "undated, a day later": (advice(**UNDATED), advice(received_on=TUESDAY, **UNDATED), DOUBTFUL),
    "1.0.0's, resent": (advice(bare=True, **UNDATED), advice(received_on=TUESDAY, value_date=TUESDAY), SAME),
    "1.0.0's, resent undated": (advice(bare=True, **UNDATED), advice(received_on=TUESDAY, **UNDATED), SAME),
    "1.0.0's reference, later": (advice(bare=True, **UNDATED), advice(booking_date=TUESDAY), ANOTHER),
    "1.0.0's placeholder": (advice("", bare=True, **UNDATED), advice("message=M1"), DOUBTFUL),
}


@pytest.mark.article("305")
def test_what_makes_two_advices_one_payment():
    found = {name: compare(new, old) for name, (old, new, _verdict) in CASES.items()}
    assert found == {name: verdict for name, (_old, _new, verdict) in CASES.items()}


def test_placeholders_however_they_are_written():
    assert all(map(is_placeholder, ["", " ", "NOTPROVIDED", "Not provided", "//NONREF", "n/a", "0000", "-"]))
    assert not any(map(is_placeholder, ["N77", "1", "NONREF1", "100"]))


def test_a_reversal_names_its_credit_days_later_and_only_with_its_figures():
    credit = advice("servicer=A end_to_end=E")
    assert undoes(advice("servicer=R end_to_end=E", booking_date=TUESDAY, agent="", sender=""), credit)
    assert not undoes(advice("servicer=R"), credit)
    assert not undoes(advice(amount=99), credit)
    assert not undoes(advice(agent="BETA", sender="BETA"), credit)
