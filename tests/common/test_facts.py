"""When reactions run, and what a rolled-back service leaves of its facts."""

from contextlib import suppress
from dataclasses import dataclass

import pytest

from ccvportal.common import facts
from ccvportal.common.facts import Fact, after_each, once_after
from ccvportal.common.lock import books_lock, locked, rehearsal
from ccvportal.common.refusals import Refusal
from ccvportal.interchange.reactions import REACTIONS as LINK_REACTIONS
from ccvportal.ledger.accounts import POOL
from ccvportal.ledger.balances import balance
from ccvportal.operations import reactions
from tests import builders

STAMP = builders.stamp()


@dataclass(frozen=True)
class Rang(Fact):
    bell: str


class Answered(Fact):
    pass


@pytest.fixture
def log(db, monkeypatch):
    said = []

    def answer(fact):
        said.append(f"answer {fact.bell}")
        facts.record(Answered(fact.stamp))

    table = (once_after(Answered, run=lambda _stamp: said.append("note")), after_each(Rang, run=answer))
    monkeypatch.setattr(reactions, "REACTIONS", table)
    return said


@locked
def ring(bell, *, refuse=False):
    facts.record(Rang(STAMP, bell))
    if refuse:
        raise Refusal("no", "No.")


def test_reactions_wait_for_the_outermost_service_and_follow_each_others_facts(log):
    @locked
    def ring_both():
        ring("front")
        ring("back")
        log.append("end of the service")

    ring_both()
    assert log == ["end of the service", "answer front", "answer back", "note"]


def test_holding_the_lock_over_several_services_does_not_delay_their_reactions(log):
    with books_lock():
        ring("front")
        assert log == ["answer front", "note"]


def test_a_refused_service_takes_its_facts_with_it(log):
    @locked
    def try_both():
        with suppress(Refusal):
            ring("front", refuse=True)
        ring("back")

    try_both()
    assert log == ["answer back", "note"]


def test_a_rehearsal_sees_its_reactions_and_leaves_no_fact_to_the_service_around_it(log):
    @locked
    def preview():
        with rehearsal():
            ring("front")
            log.append("end of the rehearsal")

    preview()
    assert log == ["answer front", "note", "end of the rehearsal"]


def test_a_reaction_that_fails_rolls_back_the_service(db, monkeypatch):
    @locked
    def pay_and_ring():
        builders.credit("CCV", "pool", 5)
        ring("front")

    monkeypatch.setattr(reactions, "REACTIONS", (once_after(Rang, run=lambda _stamp: 1 // 0),))
    with pytest.raises(ZeroDivisionError):
        pay_and_ring()
    assert balance(POOL) == 0


def test_every_fact_of_the_product_has_a_reaction():
    recorded = {kind for kind in Fact.__subclasses__() if not kind.__module__.startswith("tests")}
    assert recorded == {
        kind for reaction in (*reactions.REACTIONS, *LINK_REACTIONS) for kind in reaction.kinds
    }
