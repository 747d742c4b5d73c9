"""The stand-in depository, spoken to with the CCV's own writers and heard with its readers."""

from collections import Counter
from datetime import date, datetime, timedelta
from fractions import Fraction

import pytest
from lxml import etree

from ccvportal.common.moments import MEXICO_CITY
from ccvportal.files.camt_entries import Entry
from ccvportal.interchange.formats import values
from ccvportal.interchange.formats.incoming import read_file
from ccvportal.interchange.formats.iso15022 import orders as mt
from ccvportal.interchange.formats.iso20022 import orders as xml
from ccvportal.interchange.formats.values import Confirmation, Credit, Outcome, Page, Status
from ccvportal.stand_ins.depository import statements, store, world
from ccvportal.stand_ins.depository.books import Books, Standard
from ccvportal.stand_ins.depository.desk import Desk
from ccvportal.stand_ins.depository.faults import USUAL_CHANCES, Fault, Faults
from tests.refusals import refusal_code

DAY, KEY = date(2026, 2, 4), "1_PE&OLES_*"
LINK = values.Link("CCVMMXM0", "STNDMXM0")
both_standards = pytest.mark.parametrize("standard", list(Standard))


class Rehearsal:
    """The CCV has 1,000.00 and 500 shares in OURS. ALFA has 50.00 and 7 shares."""

    def __init__(self, standard, **faults):
        self.standard, self.desk = standard, Desk(standard, Faults(**faults))
        self.books, self.now, self.files = Books(), datetime(2026, 2, 4, 9, tzinfo=MEXICO_CITY), []
        for number, owner, cash, shares in (("OURS", "CCV", 100_000, 500), ("99-2", "ALFA", 5_000, 7)):
            self.books.open(number, owner, reported=owner == "CCV")
            self.books.endow(number, "MXN", cash)
            self.books.endow(number, KEY, shares)
        self.hear()

    def send(self, reference, asset="MXN", amount=100, to="99-2", source="OURS", cancel=False):
        order = values.Order(reference, "pay_out", asset, amount, source, to, DAY, self.now, party="ALFA")
        if self.standard == Standard.ISO15022:
            _kind, content = (mt.cancellation if cancel else mt.instruction)(order, LINK)
        else:
            _kind, content = (xml.cancellation if cancel else xml.instruction)(order, LINK, self.now)
        self.desk.receive(self.books, self.now, content)

    def hear(self, **later):
        self.now += timedelta(**later)
        self.desk.work(self.books, self.now)
        files = [content for _name, content in self.desk.outgoing(self.books, self.now)]
        self.files += files
        readings = [reading for content in files for reading in read_file(content)]
        assert [reading.fault for reading in readings] == [""] * len(files)
        return [item for reading in readings for item in reading.items]

    def holdings(self, asset="MXN"):
        return self.books.held("OURS", asset), self.books.held("99-2", asset)


def outcomes(items):
    return [(item.references[0], item.outcome) for item in items if isinstance(item, Status)]


@both_standards
def test_a_reference_is_carried_out_once_however_often_it_comes(standard):
    one = Rehearsal(standard)
    for reference, asset, amount in (("I1", "MXN", 12_345), ("I2", KEY, 200)):
        one.send(reference, asset, amount)
        accepted, done = one.hear()
        assert outcomes([accepted]) == [(reference, Outcome.ACCEPTED)]
        assert reference in done.references
        assert (done.figures.amount, done.figures.from_account, done.day) == (amount, "OURS", DAY)
        one.send(reference, asset, amount)
        assert one.hear()[1] == done
        one.send(reference, asset, amount + 1)
        assert one.hear() == []
    assert (one.holdings(), one.holdings(KEY)) == ((87_655, 17_345), (300, 207))


@both_standards
def test_it_refuses_what_it_cannot_cover_and_accounts_that_it_does_not_know(standard):
    one = Rehearsal(standard)
    one.send("I1", amount=100_001)
    one.send("I2", KEY, 501)
    one.send("I3", to="NOBODY")
    one.send("I4", KEY, 1, source="99-2", to="OURS")
    one.send("I5", "1_OTHER_A", 1)
    refused = {item.references[0]: item.reason for item in one.hear() if item.outcome == Outcome.REJECTED}
    assert sorted(refused) == ["I1", "I2", "I3", "I4", "I5"]
    assert refused["I1"].endswith("Saldo insuficiente en la cuenta de origen.")
    assert "NOBODY" in refused["I3"]
    assert (one.holdings(), one.holdings(KEY), one.books.entries) == ((100_000, 5_000), (500, 7), [])


@both_standards
def test_a_cancellation_works_until_something_has_moved(standard):
    one = Rehearsal(standard)
    one.send("EARLY", KEY, cancel=True)
    one.send("EARLY", KEY)
    one.send("OPEN")
    one.send("OPEN", cancel=True)
    one.send("DONE")
    ended = {reference for reference, outcome in outcomes(one.hear()) if outcome == Outcome.CANCELLED}
    assert ended == {"EARLY", "OPEN"}
    one.send("DONE", cancel=True)
    assert outcomes(one.hear()) == [("DONE", Outcome.ACCEPTED)]
    assert (one.holdings(), one.holdings(KEY)) == ((99_900, 5_100), (500, 7))


def losing_its_cover(standard):
    one = Rehearsal(standard, chances={Fault.PART: 1})
    one.send("I1", "MXN", 100_000)
    one.send("I2", KEY, 500)
    one.hear()
    world.charge_fee(one.books, one.now, "OURS", 1)
    world.split(one.books, one.now, KEY, Fraction(2))
    return one


@both_standards
def test_the_rejection_of_a_remainder_says_how_much_it_is(standard):
    one = losing_its_cover(standard)
    rests = {
        item.references[0]: item.figures.amount for item in one.hear(minutes=5) if isinstance(item, Status)
    }
    cash, shares = one.books.entries[:2]
    assert rests == {"I1": 100_000 - cash.amount, "I2": 500 - shares.amount}


def under_faults(standard, seed):
    one, heard = Rehearsal(standard, seed=seed, chances=dict.fromkeys(USUAL_CHANCES, 0.3)), []
    for number in range(30):
        one.send(f"I{number}", *(("MXN", 1_000) if number % 2 else (KEY, 10)))
        heard += one.hear(seconds=20)
    return one, heard + one.hear(minutes=5) + one.hear(minutes=5) + one.hear(minutes=5)


@both_standards
def test_under_faults_its_messages_still_add_up_to_its_books(standard):
    one, heard = under_faults(standard, seed=1)
    assert set(one.books.faults) == set(Fault) - {Fault.HALF_WRITE}
    parts = {item.identity: item for item in heard if isinstance(item, Confirmation)}
    assert len(parts) < sum(isinstance(item, Confirmation) for item in heard)
    rejected = {reference for reference, outcome in outcomes(heard) if outcome == Outcome.REJECTED}
    paid = Counter()
    for part in parts.values():
        paid[next(each for each in part.references if each.startswith("I"))] += part.figures.amount
    assert paid == {f"I{n}": 1_000 if n % 2 else 10 for n in range(30) if f"I{n}" not in rejected}
    assert one.holdings()[0] == 100_000 - sum(amount for amount in paid.values() if amount == 1_000)
    assert one.files == under_faults(standard, seed=1)[0].files != under_faults(standard, seed=2)[0].files


def a_day_of_the_world(standard):
    one = Rehearsal(standard)
    books, now = one.books, one.now
    world.transfer(books, now, "99-2", "OURS", "MXN", 2_000, reference="R-1", detail="Aportación <&> :20:")
    world.transfer(books, now, "99-2", "OURS", KEY, 3, reference="R-2")
    world.pay_dividend(books, now, KEY, 125_000)
    world.pay_yield(books, now, "OURS", 111)
    world.reverse(books, now, "R-1")
    world.reverse(books, now, "R-2")
    world.split(books, now, KEY, Fraction(3, 2))
    world.split(books, now, KEY, Fraction(1, 4))
    world.charge_fee(books, now, "OURS", 580)
    return one


@both_standards
def test_the_world_outside_is_advised_and_stated(standard):
    one = a_day_of_the_world(standard)
    *advices, taken = one.hear()
    said = [
        (int(item.amount * (100 if item.asset == "MXN" else 1)), item.reversal)
        if isinstance(item, Entry)
        else (item.amount, item.reversed)
        for item in advices
        if isinstance(item, Credit | Entry)
    ]
    # 503 shares at 0.125 are 62.875 pesos. 500 shares become 750, and those become 187.
    assert said == [(2_000, 0), (3, 0), (6_288, 0), (111, 0), (2_000, 1), (3, 1), (250, 0)]
    assert taken.figures.amount == 563
    assert (one.holdings(), one.holdings(KEY)) == ((105_819, 5_050), (187, 2))

    assert [page.final for page in one.hear(hours=3)] == [False, False]
    assert one.hear(hours=5) == []
    cash, shares = one.hear(hours=1)
    assert (cash.final, cash.day, cash.opening, cash.balances[0][1]) == (True, DAY, 100_000, 105_819)
    assert [line.amount for line in cash.movements] == [2_000, 6_288, 111, -2_000, -580]
    assert [(asset.names[0], held) for asset, held in shares.balances] == [(KEY, 187)]


@both_standards
def test_a_statement_says_what_was_held_on_its_own_day(standard):
    one = Rehearsal(standard)
    for number in range(45):
        one.books.endow("OURS", f"1_S{number}_A", 1)
        world.pay_yield(one.books, one.now, "OURS", 1)
    one.hear()
    world.pay_yield(one.books, one.now + timedelta(days=1), "OURS", 1_000)
    pages = [item for item in one.hear(days=5) if isinstance(item, Page)]
    closing = {page.day.day: page.balances[0][1] for page in pages if page.cash and page.last}
    assert closing == {4: 100_045, 5: 101_045, 6: 101_045}
    assert sum(len(page.movements) for page in pages if page.cash and page.day == DAY) == 45
    assert [len(page.balances) for page in pages if not page.cash and page.day == DAY] == [40, 6]

    one.hear(hours=10)
    world.charge_fee(one.books, one.now, "OURS", 45)
    (again,) = [page for page in one.hear() if page.cash]
    assert (again.final, again.day.day, again.balances[0][1]) == (True, 9, 101_000)


def test_the_world_is_refused_what_it_cannot_do():
    one = a_day_of_the_world(Standard.ISO15022)
    books, now, before = one.books, one.now, store.as_text(one.books)
    for code, act, *arguments in (
        ("not_covered", world.transfer, "99-2", "OURS", "MXN", 5_051),
        ("not_theirs", world.transfer, "OURS", "99-2", "MXN", 1),
        ("unknown_account", world.transfer, "99-2", "NOBODY", "MXN", 1),
        ("already_reversed", world.reverse, "R-1"),
        ("unknown_credit", world.reverse, ""),
        ("no_holders", world.split, "1_OTHER_A", Fraction(2)),
        ("too_large", world.pay_yield, "OURS", 10**14),
    ):
        assert refusal_code(act, books, now, *arguments) == code
    assert store.as_text(books) == before


def test_its_iso_20022_messages_are_valid(shared):
    one, _heard = under_faults(Standard.ISO20022, seed=1)
    one.send("NO", cancel=True)
    one.send("NOR", KEY, cancel=True)
    one.send("TOO-MUCH", amount=10**9)
    one.books.endow("OURS", "MX01WA000038", 1)
    one.books.endow("OURS", "K" * 40, 1)
    one.books.open("EMPTY", "CCV", reported=True).holdings[KEY] = 0
    statements.issue(one.books, one.now, DAY, final=False)
    others = a_day_of_the_world(Standard.ISO20022), losing_its_cover(Standard.ISO20022)
    for each in (one, *others):
        each.hear(hours=10)
        each.hear(hours=1)
    schemas = {}
    files = [content for each in (one, *others) for content in each.files]
    for part in (part for content in files for part in etree.fromstring(content)):
        if (name := etree.QName(part).namespace.rpartition(":")[2]) not in schemas:
            schemas[name] = etree.XMLSchema(file=shared / "data" / "iso20022" / f"{name}.xsd")
        schemas[name].assertValid(part)
    kinds = "camt.053 camt.054 head.001 pacs.002 semt.002 sese.024 sese.025"
    assert sorted(name[:8] for name in schemas) == kinds.split()
