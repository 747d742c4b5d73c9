"""Instructions against the books: nothing leaves without one, and each says what the ledger says."""

from collections import Counter
from collections.abc import Iterator

from django.db.models import F, Q, Sum

from ccvportal.common.money import CASH
from ccvportal.custody.accounts.rules import number_key
from ccvportal.custody.instructions.queries import IN_TRANSIT, open_instructions
from ccvportal.custody.instructions.words import OPEN, OWN_KINDS, TO_AGENT_KINDS, Happening, Kind, State
from ccvportal.custody.models import DepositoryAccounts, Instruction, InstructionEvent, UninstructedPast
from ccvportal.ledger import accounts
from ccvportal.ledger.balances import balances_of
from ccvportal.ledger.models import Transfer

Place = accounts.Kind

# The only postings to the outside that need no instruction: in none of them does the CCV send anything.
CORRECTIONS = (
    # A figure that was entered by mistake.
    *("opening_balance", "fine_reversal", "costs_reversal"),
    # A credit that never came, came once and was advised twice, or that the depository took back itself.
    *("expectation_written_off", "suspense_duplicate", "credit_reversed", "depository_charge"),
    # An advice that waited in suspense, or was credited, for what the books had already counted.
    "expectation_matched",
)
# Shares that a split cancels, or that a mistaken one had made.
CANCELLED_SHARES = ("split", "corporate_action_reversal")
EXEMPT = Q(posting__concept__in=CORRECTIONS) | Q(posting__concept__in=CANCELLED_SHARES) & ~Q(asset=CASH)
LEFT = (Happening.CONFIRMED, Happening.CHARGED)


def transit_faults() -> Iterator[str]:
    """What is in transit is the open instructions, and what is undelivered is those that came back."""
    live = open_instructions().exclude(kind__in=OWN_KINDS)
    for place, rows, figure in (
        (Place.IN_TRANSIT, live.exclude(kind=Kind.WITHDRAWAL), IN_TRANSIT),
        (Place.OUTGOING, live.filter(kind=Kind.WITHDRAWAL), IN_TRANSIT),
        (Place.UNDELIVERED, Instruction.objects.exclude(undelivered=0), F("undelivered")),
    ):
        sums = rows.order_by().values_list("source_owner", "asset").annotate(total=Sum(figure))
        said, booked = {(owner, asset): total for owner, asset, total in sums}, balances_of(place)
        for owner, asset in sorted({*said, *booked}):
            if (has := booked.get((owner, asset), 0)) != (total := said.get((owner, asset), 0)):
                yield f"the {place} account of {owner} holds {has} {asset}, but its instructions say {total}"


def outflow_faults() -> Iterator[str]:
    """Each posting sent outside, or on its way, just what its instructions and their confirmations say."""
    past = max(UninstructedPast.objects.values_list("last_posting", flat=True), default=0)
    sent = Transfer.objects.filter(target_kind__in=[Place.OUTSIDE, Place.IN_TRANSIT, Place.OUTGOING])
    sent = sent.filter(posting_id__gt=past).exclude(EXEMPT)
    gaps: Counter[tuple[int, str, str]] = Counter()
    for posting, owner, asset, amount in sent.values_list("posting", "source_owner", "asset", "amount"):
        gaps[posting, owner, asset] += amount
    written = Instruction.objects.exclude(posting=None)
    for posting, owner, asset, amount in written.values_list("posting", "source_owner", "asset", "amount"):
        gaps[posting, owner, asset] -= amount
    whose = ("instruction__source_owner", "instruction__asset", "moved")
    events = InstructionEvent.objects.exclude(moved=0)
    restated = events.filter(kind=Happening.RESTATED).exclude(instruction__posting=None)
    for posting, owner, asset, change in restated.values_list("instruction__posting", *whose):
        gaps[posting, owner, asset] += change
    confirmed = events.filter(kind__in=LEFT).exclude(instruction__kind__in=OWN_KINDS)
    for posting, owner, asset, moved in confirmed.values_list("posting", *whose):
        gaps[posting or 0, owner, asset] -= moved
    for (posting, owner, asset), gap in sorted(item for item in gaps.items() if item[1]):
        what = "with no instruction" if gap > 0 else "less than its instructions say"
        yield f"posting {posting} sends out {abs(gap)} {asset} of {owner} {what}"


def _moved(*kinds: Happening) -> Sum:
    return Sum("events__moved", filter=Q(events__kind__in=kinds), default=0)


def reply_faults() -> Iterator[str]:
    """An instruction's figures are the sum of its replies, and its state follows from its figures."""
    at_once = Transfer.objects.filter(target_kind=Place.OUTSIDE).values("posting")
    rows = Instruction.objects.filter(Q(posting=None) | ~Q(posting__in=at_once)).annotate(
        paid=_moved(Happening.CONFIRMED),
        back=_moved(Happening.REJECTED, Happening.CANCELLED),
        disputed=_moved(Happening.CONTESTED) - _moved(Happening.CHARGED, Happening.DISMISSED),
    )
    for row in rows.exclude(confirmed=F("paid"), returned=F("back"), contested=F("disputed")):
        yield f"instruction {row} differs from its replies"
    ended = Q(amount=F("confirmed") + F("returned"), ended_at__isnull=False)
    sound = (
        Q(state__in=OPEN, ended_at=None, amount__gt=F("confirmed") + F("returned"))
        | ended & Q(state=State.CONFIRMED, returned=0)
        | ended & Q(state__in=[State.REJECTED, State.CANCELLED], returned__gt=0)
    )
    for odd in Instruction.objects.exclude(sound):
        yield f"instruction {odd} is {odd.state}, with {odd.in_transit} in transit"


def destination_faults() -> Iterator[str]:
    """What is on its way to an agent goes to an account that it has registered."""
    numbers = DepositoryAccounts.objects.values_list("agent", "cash_account", "securities_account")
    known = {(agent, number_key(number)) for agent, *both in numbers for number in both}
    rows = open_instructions().filter(kind__in=TO_AGENT_KINDS).exclude(account="")
    for reference, agent, account in rows.values_list("reference", "agent", "account"):
        if (agent, number_key(account)) not in known:
            yield f"instruction {reference} goes to an account that its agent has not registered"


def instruction_faults() -> Iterator[str]:
    for check in (transit_faults, outflow_faults, reply_faults, destination_faults):
        yield from check()
