import pytest
from django.db import DatabaseError, IntegrityError, transaction

from ccvportal.common import clock
from ccvportal.common.lock import rehearsal
from ccvportal.common.models import AuditEntry
from ccvportal.common.money import MAX_BALANCE
from ccvportal.common.refusals import Refusal
from ccvportal.ledger.accounts import OUTSIDE, POOL, RESERVE
from ccvportal.ledger.balances import balance
from ccvportal.ledger.models import Balance, Posting, Transfer
from ccvportal.ledger.posting import Move, post
from ccvportal.operations.checks import faults
from tests.builders import at, install, stamp

pytestmark = pytest.mark.django_db


def test_only_the_end_result_must_not_be_overdrawn():
    post(stamp(), "test", [Move(POOL, RESERVE, 70), Move(POOL, OUTSIDE, -100)])
    assert (balance(POOL), balance(RESERVE), balance(OUTSIDE)) == (30, 70, -100)
    assert faults() == []


def test_an_overdraft_is_refused_whole():
    with pytest.raises(Refusal, match=r"holds only \$0\.00"):
        post(stamp(), "test", [Move(OUTSIDE, POOL, 100), Move(RESERVE, POOL, 1)])
    assert (balance(POOL), Posting.objects.count()) == (0, 0)


def test_a_key_makes_a_posting_safe_to_repeat():
    assert post(stamp(), "test", [Move(OUTSIDE, POOL, 100)], key="k")
    assert post(stamp("09:00"), "test", [Move(OUTSIDE, POOL, 100)], key="k") is None
    with pytest.raises(Refusal, match="other figures"):
        post(stamp(), "test", [Move(OUTSIDE, POOL, 101)], key="k")
    assert balance(POOL) == 100


def test_balances_are_exact_up_to_their_bound_and_refused_past_it():
    post(stamp(), "test", [Move(OUTSIDE, POOL, MAX_BALANCE - 1)])
    post(stamp(), "test", [Move(OUTSIDE, POOL, 1)])
    with pytest.raises(Refusal, match="cannot hold more"):
        post(stamp(), "test", [Move(OUTSIDE, POOL, 1)])
    assert balance(POOL) == 10**17


@pytest.mark.parametrize("model", [Posting, Transfer, AuditEntry])
def test_the_database_refuses_to_change_history(model):
    post(stamp(), "test", [Move(OUTSIDE, POOL, 100)])
    with pytest.raises(DatabaseError, match="append-only"), transaction.atomic():
        model.objects.update(**{model._meta.pk.name: 10**6})
    with pytest.raises(DatabaseError, match="append-only"), transaction.atomic():
        model.objects.all()._raw_delete("default")


def test_the_database_refuses_a_negative_balance():
    post(stamp(), "test", [Move(OUTSIDE, POOL, 100)])
    with pytest.raises(IntegrityError), transaction.atomic():
        Balance.objects.filter(kind="pool").update(amount=-1)


def test_a_rehearsal_leaves_nothing():
    with rehearsal():
        post(stamp(), "test", [Move(OUTSIDE, POOL, 100)])
        assert balance(POOL) == 100
    assert (balance(POOL), AuditEntry.objects.count()) == (0, 0)


def test_a_live_database_cannot_have_a_simulated_clock():
    install("live")
    with pytest.raises(Refusal, match="Only a demo or a replay"):
        clock.simulate(at("09:00"))
