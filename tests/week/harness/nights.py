"""What must hold each night. The comparisons read the two sets of books, and none of the CCV's own checks."""

from collections import Counter

from ccvportal.agents.models import Suspension
from ccvportal.common.clock import instant
from ccvportal.common.models import AuditEntry
from ccvportal.custody.models import Expectation, Instruction
from ccvportal.interchange.depository.reconciliation.agreement import books_agree
from ccvportal.interchange.models import Break, Message, Receipt
from ccvportal.ledger.models import Balance, Transfer
from ccvportal.stand_ins.depository.books import Cause
from settlement.models import Trade
from settlement.trades import totals
from tests.week.harness import market

PROGRAMS = {"timetable", "Indeval", "sie", *market.FEEDS, *(n for m in market.MEMBERS for n in m.programs)}
LEAVING = ("outgoing", "in_transit", "undelivered")


def _differences(ours, theirs):
    return {key: (ours[key], theirs[key]) for key in {*ours, *theirs} if ours[key] != theirs[key]}


def balances_agree(books):
    """Each asset is in the account of its purpose, and the settlement account's cash is at the bank (353)."""
    ours = Counter()
    for kind, asset, amount in Balance.objects.exclude(kind="outside").values_list("kind", "asset", "amount"):
        if kind not in LEAVING:
            purpose = kind if kind in market.OWN else "bank" if asset == "MXN" else "settlement"
            purpose = "bank" if (purpose, asset) == ("settlement", "MXN") else purpose
            ours[market.OWN[purpose][asset != "MXN"], asset] += amount
    for row in Instruction.objects.filter(undelivered__gt=0):
        ours[row.from_account, row.asset] += row.undelivered
    theirs = Counter(
        {(one.number, asset): n for one in books.reported() for asset, n in one.holdings.items()}
    )
    assert not (differences := _differences(ours, theirs)), differences


def nothing_was_paid_twice(books):
    own = {account.number for account in books.reported()}
    paid, left = Counter(), Counter()
    for entry in books.entries:
        if entry.cause == Cause.INSTRUCTION:
            paid[entry.reference, entry.target, entry.asset] += entry.amount
        if entry.source in own and entry.target not in own:
            left[entry.asset] += entry.amount
    instructions = list(Instruction.objects.all())
    confirmed = Counter({(row.reference, row.account, row.asset): row.confirmed for row in instructions})
    assert not (differences := _differences(confirmed, paid)), differences
    assert all(row.confirmed + row.returned == row.amount for row in instructions)
    booked = Counter()
    gone = Transfer.objects.filter(source_kind__in=LEAVING, target_kind="outside")
    for asset, amount in gone.values_list("asset", "amount"):
        booked[asset] += amount
    assert not (differences := _differences(booked, left)), differences


def nothing_waits_for_a_person(day):
    waiting = {
        "instructions": Instruction.objects.filter(ended_at=None),
        "overdue instructions": Instruction.objects.exclude(flagged_at=None),
        "contested instructions": Instruction.objects.filter(contested__gt=0),
        "expectations": Expectation.objects.filter(state="open"),
        "messages": Message.objects.filter(state__in=["set_aside", "unreadable", "waiting"]),
        "breaks": Break.objects.filter(state="open"),
        "suspensions": Suspension.objects.all(),
        # The day's yield waits there until the opening shares it out.
        "suspense": Receipt.objects.filter(state="suspense").exclude(detail="Yield", at__gte=instant(day)),
    }
    assert not (found := {name: list(rows.values()[:3]) for name, rows in waiting.items() if rows}), found


def statements_agree(day):
    assert (agreement := books_agree(day)).agrees, agreement.reasons


def trades_are_whole(day, sent):
    booked = Trade.objects.made_on(day).values_list("quantity", flat=True)
    assert (len(booked), sum(booked)) == (len(sent), sum(trade[-2] for trade in sent))
    assert totals.sent(day) == totals.held(day)


def human_actions(after):
    """Who did what, since that entry of the audit trail, of all who are not programs."""
    entries = AuditEntry.objects.filter(sequence__gt=after).exclude(actor__in=PROGRAMS)
    return list(entries.order_by("sequence").values_list("actor", "action"))
