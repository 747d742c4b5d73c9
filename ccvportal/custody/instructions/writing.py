"""The one way out of the books: a posting, with an instruction for each thing that leaves in it."""

from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.agents.models import Agent
from ccvportal.common import audit, bulk, facts, links
from ccvportal.common.articles import article
from ccvportal.common.behind import writing_behind
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.money import CASH
from ccvportal.common.outbox import STAFF, Topic, draft, publish
from ccvportal.common.refusals import Refusal
from ccvportal.common.words import CCV
from ccvportal.custody.accounts.members import MemberAccounts
from ccvportal.custody.accounts.own import OwnAccounts
from ccvportal.custody.instructions import words
from ccvportal.custody.instructions.history import InstructionsQueued
from ccvportal.custody.instructions.rules import reference_of
from ccvportal.custody.instructions.words import Kind, State
from ccvportal.custody.link import link_confirmed
from ccvportal.custody.models import Instruction
from ccvportal.ledger import accounts
from ccvportal.ledger.accounts import OUTSIDE, Account
from ccvportal.ledger.models import Posting
from ccvportal.ledger.posting import Move, post
from ccvportal.rulebook.parameters import parameters_on

COLUMNS = (
    *("id", "reference", "kind", "state", "agent", "asset", "amount", "confirmed", "cause"),
    *("source_owner", "source_kind", "from_account", "account", "answer_by"),
    *("posting", "date", "written_at", "ended_at"),
    *("returned", "undelivered", "contested", "reason", "times_sent", "to_resend"),
)
UNTOUCHED = (0, 0, 0, "", 0, False)


class Outflow(NamedTuple):
    """Cash or shares that leave an account. ``agent`` is a code, if they are not that account's owner's.

    ``account`` is given only for a third party: an agent is paid at its registered one.
    """

    kind: Kind
    source: Account
    amount: int
    asset: str = CASH
    agent: str = ""
    cause: str = ""
    account: str = ""

    @property
    def code(self) -> str:
        return self.agent or self.source.owner


def leaving(kind: Kind, moves: Iterable[Move], *, agent: str = "", cause: str = "") -> list[Move | Outflow]:
    """These moves, with each one that goes outside, whichever way it is written, as an outflow."""
    return [
        Outflow(kind, source if amount > 0 else target, abs(amount), asset, agent, cause)
        if (target if amount > 0 else source) == OUTSIDE
        else Move(source, target, amount, asset)
        for source, target, amount, asset in moves
    ]


def answer_due(stamp: Stamp) -> datetime:
    return stamp.at + timedelta(minutes=parameters_on(stamp.day).integer("instruction_answer_minutes"))


@article("304")
class Destinations:
    """Where instructions go on one day."""

    def __init__(self, stamp: Stamp) -> None:
        self.members = MemberAccounts(stamp.day)
        self.brokers: dict[str, dict[bool, str]] = {}

    def of(self, kind: Kind, agent: str, asset: str, cause: str) -> str:
        if kind in words.TO_AGENT_KINDS:
            return self.members.number(agent, asset)
        if kind in (Kind.CLOSE_OUT, Kind.COLLATERAL_SALE):
            return self._broker(cause).get(asset == CASH, "")
        return words.ISSUER if kind in words.TO_ISSUER_KINDS else ""

    def _broker(self, default: str) -> dict[bool, str]:
        """A default's broker keeps the accounts that staff last gave for it, unless one was then refused."""
        if default not in self.brokers:
            rows = Instruction.objects.filter(kind__in=[Kind.CLOSE_OUT, Kind.COLLATERAL_SALE], cause=default)
            used = rows.exclude(account="").order_by("id").values_list("asset", "account", "returned")
            self.brokers[default] = {asset == CASH: "" if back else number for asset, number, back in used}
        return self.brokers[default]


def _tell_of_waiting(stamp: Stamp, agents: set[str], third_parties: bool) -> None:
    own = gettext_noop(
        "Cash or shares for %(agent)s are waiting, because it has no account at the depository on file. "
        "They will be sent when one is registered."
    )
    other = gettext_noop("An instruction to a third party is waiting for its account. Give it one.")
    kind, link = "instruction.waiting", links.INSTRUCTIONS
    notices = [
        notice
        for code in sorted(agents)
        for notice in draft(stamp, Topic.SETTLEMENT, kind, (code, *STAFF), own, link=link, agent=code)
    ]
    publish(
        notices + (draft(stamp, Topic.OPERATIONS, kind, STAFF, other, link=link) if third_parties else [])
    )


def store(stamp: Stamp, posting: Posting | None, outflows: Sequence[Outflow], *, done: bool) -> int:
    """Write the instructions of a posting, and return the first one's id. The caller holds the lock."""
    first, agents = bulk.next_id(Instruction), dict(Agent.objects.values_list("code", "pk"))
    own, destinations, day_text = OwnAccounts(stamp.day), Destinations(stamp), f"{stamp.day:%y%m%d}"
    at, due = bulk.instant(stamp.at), None if done else bulk.instant(answer_due(stamp))
    state = str(State.CONFIRMED if done else State.QUEUED)
    ending = (posting.pk if posting else None, stamp.day, at, at if done else None, *UNTOUCHED)
    ours = {
        (kind, cash): own.number_for(kind, CASH if cash else "")
        for kind, cash in {(each.source.kind, each.asset == CASH) for each in outflows}
    }
    rows, waiting = [], set()
    for pk, (kind, (owner, place), amount, asset, agent, cause, given) in enumerate(outflows, first):
        code = agent or owner
        if not (account := given or destinations.of(kind, code, asset, cause)):
            # Staff's notice would say whose fine is refunded (article 625). The link's page counts it.
            waiting |= set() if kind == Kind.REFUND else {code if kind in words.TO_AGENT_KINDS else CCV}
        what = (str(kind), state, agents.get(code), asset, amount, amount if done else 0, cause)
        where = (owner, str(place), ours[place, asset == CASH], account, due if account else None)
        rows.append((pk, reference_of(day_text, pk), *what, *where, *ending))
    bulk.insert_rows(Instruction, COLUMNS, rows)
    if not done:
        facts.record(InstructionsQueued(stamp))
    if waiting and not done and link_confirmed(stamp.day):
        _tell_of_waiting(stamp, waiting - {CCV}, CCV in waiting)
    return first


@article("304", "353")
@locked
@writing_behind()
def send_out(
    stamp: Stamp, concept: str, moves: Iterable[Move | Outflow], *, key: str = "", reference: str = ""
) -> Posting | None:
    """Post as ``post`` does, and write an instruction for each outflow.

    With the link assumed they go straight outside, confirmed. Otherwise they wait in transit.
    """
    if not (entries := [each for each in moves if each.amount]):
        return None
    outflows = [each for each in entries if isinstance(each, Outflow)]
    if any(each.amount < 0 for each in outflows):
        raise ValueError("an outflow is positive")
    done = not (outflows and link_confirmed(stamp.day))
    if key and (earlier := Posting.objects.filter(key=key).first()):
        # A repeat must look the same even if the link has been switched since.
        done = not earlier.transfers.filter(target_kind=accounts.Kind.IN_TRANSIT).exists()
    booked = [
        Move(
            each.source,
            OUTSIDE if done else Account(each.source.owner, accounts.Kind.IN_TRANSIT),
            each.amount,
            each.asset,
        )
        if isinstance(each, Outflow)
        else each
        for each in entries
    ]
    if (posting := post(stamp, concept, booked, key=key, reference=reference)) and outflows:
        store(stamp, posting, outflows, done=done)
    return posting


class OwnTransfer(NamedTuple):
    kind: Kind
    asset: str
    amount: int
    from_account: str
    account: str
    cause: str = ""


@article("303", "353")
@locked
def write_transfers(stamp: Stamp, transfers: Sequence[OwnTransfer]) -> list[Instruction]:
    """Instruct moves between accounts of the CCV's own. Nothing leaves it, so nothing is posted."""
    if not transfers:
        return []
    if any(t.kind not in words.OWN_KINDS or t.amount <= 0 or t.from_account == t.account for t in transfers):
        raise ValueError("an own transfer moves a positive amount between two accounts")
    if not link_confirmed(stamp.day):
        raise Refusal("link_assumed", _("The CCV instructs its own transfers only with the link confirmed."))
    due = answer_due(stamp)
    rows = Instruction.objects.bulk_create(
        Instruction(
            pk=pk,
            reference=reference_of(f"{stamp.day:%y%m%d}", pk),
            state=State.QUEUED,
            date=stamp.day,
            written_at=stamp.at,
            answer_by=due if transfer.account else None,
            **transfer._asdict(),
        )
        for pk, transfer in enumerate(transfers, bulk.next_id(Instruction))
    )
    audit.record(stamp, "instruction.transfer", len(rows), first=rows[0], last=rows[-1])
    return rows
