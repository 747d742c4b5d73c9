"""The stand-in writes its side independently, so agreeing with it checks both readings of the standards."""

import os

import pytest

from ccvportal.common import clock
from ccvportal.custody.instructions.queries import open_instructions
from ccvportal.interchange.depository.messages.queries import needing_a_person
from ccvportal.interchange.depository.messages.receiving import receive_file
from ccvportal.interchange.depository.messages.sending import messages_to_send
from ccvportal.stand_ins.depository.books import Books, Standard
from ccvportal.stand_ins.depository.desk import Desk
from ccvportal.stand_ins.depository.faults import Fault, Faults
from tests import builders
from tests.small_market import ACME


@pytest.mark.soak
@pytest.mark.seeded
@pytest.mark.parametrize("seed", range(int(os.environ.get("CCV_TEST_SEEDS", 2))))
@pytest.mark.parametrize("standard", Standard)
def test_both_sets_of_books_agree_whatever_goes_wrong(market, standard, seed):
    books, desk = Books(), Desk(standard, Faults(seed, dict.fromkeys(Fault, 0.4)))
    books.open("settlement", "CCV", reported=True)
    for number, asset, amount in (("A-1", "MXN", 50000), ("A-2", ACME, 300)):
        books.open(number, "ALFA")
        books.endow("settlement", asset, amount)
    for _ in range(8):
        market.pay(20)
        market.pay(20, ACME)
    for _name, content in messages_to_send(market.stamp, standard):
        desk.receive(books, market.stamp.at, content)
    for minute in range(1, 25):
        clock.simulate(now := builders.at(f"07:{minute:02}"))
        desk.work(books, now)
        for name, content in desk.outgoing(books, now):
            receive_file(market.stamp, name, content)
    assert [one.reason for one in needing_a_person()] == []
    assert not open_instructions()
    for asset in ("MXN", ACME):
        assert market.has("ALFA", asset) == books.held("settlement", asset)
