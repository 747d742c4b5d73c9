"""Receiving the depository's advices, whichever way they came. Each payment counts once, and none is lost."""

import hashlib
from collections.abc import Sequence
from typing import NamedTuple

from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.common import audit, bulk, clock, links
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.outbox import Topic, notify
from ccvportal.common.refusals import Refusal
from ccvportal.common.roles import Role
from ccvportal.custody.models import Expectation
from ccvportal.files.references import is_placeholder
from ccvportal.interchange.depository.advices import reversals
from ccvportal.interchange.depository.advices.crediting import route
from ccvportal.interchange.depository.advices.destinations import Destinations
from ccvportal.interchange.depository.advices.drafts import arrival_in, drafts_of
from ccvportal.interchange.depository.advices.expected import Matcher
from ccvportal.interchange.depository.advices.known import UNREAD, Known, KnownPayments
from ccvportal.interchange.depository.advices.rules import Verdict
from ccvportal.interchange.depository.advices.suspense import dismiss_unusable, require_unusable
from ccvportal.interchange.depository.arrivals import Arrival
from ccvportal.interchange.models import Receipt
from ccvportal.ledger.posting import key_reused

State = Receipt.State
DOUBTS = {
    Verdict.CONFLICTING: gettext_noop("The advice %(reference)s had this reference, with other figures."),
    Verdict.DOUBTFUL: gettext_noop("It may be a resend of the advice %(reference)s, or a second payment."),
}


class Outcome(NamedTuple):
    """An arrival's own receipt if it is ``new``, or else the earlier one's. One entered by hand has none."""

    receipt: Receipt | None
    new: bool


def _judge(row: Receipt, known: KnownPayments) -> tuple[Verdict, Known | None]:
    """A credit that staff entered by hand may be awaiting just this advice."""
    verdict, earlier = known.judge(row)
    if earlier and not earlier.receipt and row.state == State.FUTURE:
        entered = Expectation.objects.filter(cause=Expectation.Cause.BY_HAND, their_reference=earlier.key)
        states = set(entered.values_list("state", flat=True))
        if Expectation.State.OPEN in states:
            return Verdict.ANOTHER, None
        if states:
            return Verdict.DOUBTFUL, earlier
    return verdict, earlier


def _admit(row: Receipt, known: KnownPayments, folio: int, strict: bool) -> Outcome:
    usable, before = row.state != State.UNUSABLE, known.told_before(row)
    # An entry that could not be used may be usable now, as when its security has been added.
    if before and not (usable and before.state in UNREAD):
        return Outcome(before, False)
    if not usable:
        if same := [
            old for old in known.unread_like(row) if (old.cause, old.detail) == (row.cause, row.detail)
        ]:
            return Outcome(same[0], False)
    else:
        verdict, earlier = _judge(row, known)
        if earlier and verdict == Verdict.SAME:
            if earlier.receipt:
                known.note_resend(earlier.receipt, row)
            return Outcome(earlier.receipt, False)
        if strict and verdict == Verdict.CONFLICTING:
            raise key_reused(row.reference)
        if earlier and verdict != Verdict.ANOTHER:
            row.resembles, row.cause = earlier.key, DOUBTS[verdict]
    row.folio = folio
    known.add(row)
    return Outcome(row, True)


def _report_unusable(stamp: Stamp, rows: Sequence[Receipt], known: KnownPayments) -> None:
    mended = {
        old.folio: old
        for row in rows
        for old in known.unread_like(row)
        if row.state != State.UNUSABLE and old.state == State.UNUSABLE and old.folio < rows[0].folio
    }
    for old in mended.values():
        dismiss_unusable(stamp, old, _("It came again, and could be used."))
    if count := sum(row.state == State.UNUSABLE for row in rows):
        message = gettext_noop("Advices that cannot be used, and moved nothing: %(count)s.")
        link = links.UNUSABLE_ADVICES
        notify(stamp, Topic.OPERATIONS, "advices.unusable", Role.OPERATIONS, message, link=link, count=count)


@article("305", "406")
@locked
def book_arrivals(stamp: Stamp, arrivals: Sequence[Arrival], *, strict: bool = False) -> list[Outcome]:
    """Keep each new advice and, if its value date has come, credit it, match it or put it in suspense.

    None is refused, unless ``strict``: then a sender that waits for the answer is told what to mend.
    """
    if not arrivals:
        return []
    destinations = Destinations(stamp.day)
    drafts = drafts_of(stamp, arrivals, destinations, strict)
    known, first = KnownPayments(stamp, drafts, destinations.own), bulk.next_id(Receipt)
    outcomes, rows = list[Outcome](), list[Receipt]()
    for draft in drafts:
        outcomes.append(_admit(draft, known, first + len(rows), strict))
        rows += [draft] * outcomes[-1].new
    bulk.insert_all(rows)
    known.save()
    if not rows:
        return outcomes
    audit.record(stamp, "advice.receive", len(rows), first=first)
    _report_unusable(stamp, rows, known)
    reversals.meet_earlier_reversals(
        stamp, [row for row in rows if row.state == State.FUTURE], destinations.own
    )
    # A credit that is reversed in its own message is undone before it can cover a call.
    reversals.record_reversals(stamp, [row for row in rows if row.state == State.REVERSAL], known)
    due = [row for row in rows if row.state == State.FUTURE and (row.value_date or stamp.day) <= stamp.day]
    route(stamp, due, destinations, strict)
    return outcomes


def _fingerprint(arrival: Arrival) -> str:
    said = repr([str(value) for value in arrival._replace(message=None)])
    return "" if is_placeholder(arrival.reference) else hashlib.sha256(said.encode()).hexdigest()[:32]


@article("305", "406")
def receive_advices(stamp: Stamp, arrivals: Sequence[Arrival]) -> list[Receipt]:
    """Book these advices, and return the receipts of the new ones. The same arrival again is a resend."""
    arrivals = [each._replace(fingerprint=each.fingerprint or _fingerprint(each)) for each in arrivals]
    return [receipt for receipt, new in book_arrivals(stamp, arrivals) if new and receipt]


@locked
def book_debit(stamp: Stamp, arrival: Arrival) -> Outcome | None:
    """Match a debit that names no instruction to what the depository was to take. None if nothing was."""
    destinations = Destinations(stamp.day)
    (row,) = drafts_of(stamp, [arrival], destinations)
    if row.state == State.UNUSABLE:
        return None
    row.state, row.agent = State.DEBIT, None
    known = KnownPayments(stamp, [row], destinations.own)
    verdict, earlier = known.judge(row)
    if before := known.told_before(row) or (earlier.receipt if earlier and verdict == Verdict.SAME else None):
        return Outcome(before, False)
    matcher = Matcher(stamp, destinations)
    parts = matcher.parts_for(row, -row.amount)
    if verdict != Verdict.ANOTHER or sum(part for _expectation, part in parts) != -row.amount:
        return None
    row.folio = bulk.next_id(Receipt)
    known.add(row)
    matcher.match_debit(row, parts)
    row.save(force_insert=True)
    known.save()
    return Outcome(row, True)


@article("305")
@locked
def credit_value_dated(stamp: Stamp) -> int:
    """Count the advices whose value date has come, and return how many they were."""
    due = Receipt.objects.filter(state=State.FUTURE, value_date__lte=stamp.day)
    if rows := list(due.select_related("agent").order_by("folio")):
        for row in rows:
            row.resolved_at = stamp.at
        route(stamp, rows, Destinations(stamp.day))
    return len(rows)


@locked
def try_again(stamp: Stamp, row: Receipt) -> Receipt | None:
    """Book an entry that could not be used, now that its security is known."""
    require_unusable(row)
    ((receipt, _new),) = book_arrivals(stamp, [arrival_in(row)], strict=True)
    row.refresh_from_db()
    if row.state == State.UNUSABLE:
        dismiss_unusable(stamp, row, _("It came again, and could be used."))
    return receipt


def unseen_arrivals(arrivals: Sequence[Arrival]) -> tuple[list[Arrival], dict[Arrival, Refusal]]:
    """The arrivals that would be new, and a refusal for each whose reference came with other figures."""
    stamp, new, conflicts = clock.stamp_now(""), [], {}
    destinations = Destinations(stamp.day)
    drafts = drafts_of(stamp, arrivals, destinations)
    known = KnownPayments(stamp, drafts, destinations.own)
    for arrival, row in zip(arrivals, drafts, strict=True):
        if (verdict := known.judge(row)[0]) == Verdict.CONFLICTING:
            conflicts[arrival] = key_reused(row.reference)
        elif verdict != Verdict.SAME and not known.told_before(row):
            known.add(row)
            new.append(arrival)
    return new, conflicts
