"""Which topics changed between two positions of the database."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

from django.db.models import Count, QuerySet, Sum

from ccvportal.agents.models import PositionAccount
from ccvportal.common.models import AuditEntry, Notice
from ccvportal.custody.models import Instruction, InstructionEvent
from ccvportal.discipline.models import Seal
from ccvportal.interchange.models import Message
from ccvportal.ledger.models import Transfer
from ccvportal.notices.models import Delivery, ReadMark, Subscriber
from ccvportal.operations.models import StepRun
from ccvportal.web.updates import audiences, cases, parties, topics
from ccvportal.web.updates.audiences import Seen
from ccvportal.web.updates.position import Position
from guarantees.live_exposure.readings import latest_reading
from settlement.models import Advice, Trade
from settlement.registration.registering import pending

# After an action of one of these subjects, trades may have stopped being pending, or wait for another side.
MAY_DECIDE_TRADES = frozenset(
    {"calls", "corporate_action", "default", "determination", "suspension", "trade", "trades"}
)


class Tally:
    """Rows that change in place. It remembers a figure for each key, to tell whose have changed."""

    def __init__(self, read: Callable[[], Mapping[Any, object]]) -> None:
        self._read, self._figures = read, read()

    def changed(self) -> set[Any]:
        old, new = self._figures, self._read()
        self._figures = new
        return {key for key in old.keys() | new.keys() if old.get(key) != new.get(key)}


def _levels() -> Mapping[str, object]:
    reading = latest_reading()
    return reading.agents if reading else {}


def _pending_sides() -> Mapping[int, object]:
    """For each position account, how many of its sides are pending, with and without guarantee."""
    found = defaultdict(set)
    for side in ("seller", "buyer"):
        for account, *state in pending().order_by().values_list(side, f"{side}_short").annotate(Count("pk")):
            found[account].add((side, *state))
    return found


def _notices_read() -> Mapping[str, object]:
    return dict(Subscriber.objects.values_list("user__username", "read_through"))


def _deliveries_waiting() -> Mapping[tuple[str, str], object]:
    rows = Delivery.objects.filter(next_try_at__isnull=False).order_by()
    counted = rows.values_list("user__username", "notice__topic").annotate(Sum("pk"), Sum("tries"))
    return {(user, topic): figures for user, topic, *figures in counted}


def _messages_queued() -> Mapping[str | None, object]:
    rows = Message.objects.filter(state=Message.State.QUEUED).order_by()
    return dict(rows.values_list("agent__code").annotate(Sum("pk")))


def _rows(model: Any, after: int, through: int) -> QuerySet[Any]:
    return model.objects.filter(pk__gt=after, pk__lte=through).order_by()


def _added(model: Any, after: int, through: int, *columns: str) -> list[Any]:
    return list(_rows(model, after, through).values_list(*columns).distinct()) if through > after else []


class News:
    """It is asked about each stretch once, in order."""

    def __init__(self) -> None:
        self._levels, self._pending = Tally(_levels), Tally(_pending_sides)
        self._read, self._deliveries = Tally(_notices_read), Tally(_deliveries_waiting)
        self._messages = Tally(_messages_queued)
        self._owners: dict[int, tuple[str, str]] = {}

    def between(self, old: Position, new: Position) -> set[str]:
        return {
            *self._audited(old, new),
            *self._of_the_books(old, new),
            *self._of_the_depository(old, new),
            *self._of_notices(old, new),
            *self._of_the_machinery(old, new),
        }

    def _audited(self, old: Position, new: Position) -> Iterator[str]:
        to_read, may_decide = set(), False
        for action, agent, actor in _added(AuditEntry, old.entry, new.entry, "action", "agent", "actor"):
            yield from audiences.of_audit_entry(action, agent, actor)
            seen = audiences.audience_of(action, agent)
            if seen & (Seen.PERSON | Seen.PARTIES):
                to_read.add(action)
            may_decide |= Seen.FEED not in seen and action.partition(".")[0] in MAY_DECIDE_TRADES
        for entry in _rows(AuditEntry, old.entry, new.entry).filter(action__in=to_read) if to_read else ():
            if Seen.PERSON in audiences.audience_of(entry.action, entry.agent):
                yield topics.user(entry.subject)
            else:
                yield from parties.of_parties(entry)
        if may_decide:
            yield from self._trading_in(self._pending.changed())

    def _of_the_books(self, old: Position, new: Position) -> Iterator[str]:
        for owners in _added(Transfer, old.transfer, new.transfer, "source_owner", "target_owner"):
            yield from (topics.ANY_AGENT, *map(topics.books, owners))
        # Until its first trade opens an account, an agent's pages have no reason to read the trades.
        for owners in _added(
            PositionAccount, old.account, new.account, "agent__code", "clearing_agent__code"
        ):
            yield from map(topics.affairs, filter(None, owners))
        pairs = _added(Trade, old.trade, new.trade, "seller", "buyer")
        yield from self._trading_in({account for pair in pairs for account in pair})
        if seals := _added(Seal, old.seal, new.seal, "subject"):
            yield from cases.of_seals(subject for (subject,) in seals)
        if new.reading != old.reading:
            yield from (topics.ANY_EXPOSURE, *map(topics.exposure, self._levels.changed()))

    def _of_the_depository(self, old: Position, new: Position) -> Iterator[str]:
        yield from (topics.books(code) for (code,) in _added(Advice, old.advice, new.advice, "sender__code"))
        rows = _added(Instruction, old.instruction, new.instruction, "agent__code")
        rows += _added(
            InstructionEvent, old.instruction_event, new.instruction_event, "instruction__agent__code"
        )
        agents = {code for (code,) in rows}
        if new.messages_queued != old.messages_queued:
            yield topics.ANYTHING
            agents |= self._messages.changed()
        yield from map(topics.affairs, filter(None, agents))

    def _of_notices(self, old: Position, new: Position) -> Iterator[str]:
        for address in _added(Notice, old.notice, new.notice, "audience", "recipient", "topic"):
            yield topics.notices(*address)
        for (username,) in _added(ReadMark, old.read_mark, new.read_mark, "user__username"):
            yield topics.user(username)
        if new.read_through != old.read_through:
            yield from map(topics.user, self._read.changed())
        deliveries = set(_added(Delivery, old.delivery, new.delivery, "user__username", "notice__topic"))
        if new.deliveries_waiting != old.deliveries_waiting:
            deliveries |= self._deliveries.changed()
        for username, topic in deliveries:
            yield topics.deliveries(username)
            # Article 625: that somebody was sent a notice of a case is itself confidential.
            if topic != Notice.Topic.SANCTIONS:
                yield topics.ANY_DELIVERY

    def _of_the_machinery(self, old: Position, new: Position) -> Iterator[str]:
        yield from (audiences.of_step(name) for (name,) in _added(StepRun, old.step, new.step, "step"))
        # A turn that had failed or waited is finished in its own row.
        if new.steps_unfinished != old.steps_unfinished:
            yield topics.MARKET
        if new.fix_sessions != old.fix_sessions:
            yield from (topics.ANYTHING, topics.EXCHANGES)
        if new.staff_work != old.staff_work:
            yield topics.ANYTHING
        if new.clock != old.clock:
            yield topics.CLOCK

    def _trading_in(self, accounts: set[int]) -> Iterable[str]:
        if unknown := accounts - self._owners.keys():
            self._owners |= PositionAccount.objects.filter(pk__in=unknown).owners()
        return {topics.trading(code) for account in accounts for code in self._owners[account] if code}
