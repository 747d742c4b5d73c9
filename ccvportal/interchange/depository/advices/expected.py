"""Matching advices to what the books had already counted, so that nothing is credited twice."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from django.utils.translation import gettext as _

from ccvportal.common import facts
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.money import CASH
from ccvportal.common.refusals import Refusal
from ccvportal.custody.expectations import rules
from ccvportal.custody.expectations.expecting import fulfil
from ccvportal.custody.expectations.queries import open_expectations
from ccvportal.custody.expectations.write_offs import FUNDS, CollateralTakenBack, require_open
from ccvportal.custody.models import Expectation, Fulfilment
from ccvportal.interchange.depository.advices import movements
from ccvportal.interchange.depository.advices.destinations import Destinations
from ccvportal.interchange.depository.advices.known import booked_under
from ccvportal.interchange.models import Receipt, Reversal
from ccvportal.ledger.accounts import OUTSIDE, SUSPENSE, Account, Kind
from ccvportal.ledger.posting import Move, post
from ccvportal.rulebook.calendar import business_calendar
from settlement.cycles.early_deliveries import unlinked_shares

State, Way, Cause = Receipt.State, Fulfilment.Way, Expectation.Cause
FROM_AN_ISSUER = (Cause.DIVIDEND, Cause.SPLIT, Cause.MATURITY)
CONCEPT = "expectation_matched"
MOST_OFFERED = 50
Parts = Sequence[tuple[Expectation, int]]


def _fulfil(
    stamp: Stamp, row: Receipt, parts: Parts, way: Fulfilment.Way = Way.ADVICE, note: str = ""
) -> None:
    for expectation, units in parts:
        fulfil(stamp, expectation, units, way, row.folio, note)
        movements.note(stamp, row, units, expectation.account, None)
        row.matched += abs(units)
        if row.restated is not None:
            row.restated -= units
    if not row.to_credit and row.state != State.DEBIT:
        row.state, row.cause = State.MATCHED, ""


def _fulfil_from(
    stamp: Stamp,
    row: Receipt,
    source: Account,
    parts: Parts,
    way: Fulfilment.Way = Way.ADVICE,
    note: str = "",
) -> None:
    """The books have counted this advice twice: as expected, and in ``source``. Take it out of there."""
    units = sum(part for _expectation, part in parts)
    posting = post(stamp, CONCEPT, [Move(source, OUTSIDE, units, row.asset)], reference=row.reference)
    movements.note(stamp, row, -units, source.kind, posting)
    _fulfil(stamp, row, parts, way, note)
    if row.state == State.MATCHED:
        row.resolved_at, row.resolved_by = stamp.at, stamp.actor
    row.reason = note
    row.save()


class Matcher:
    """The open expectations, read once, against which any number of advices are tried."""

    def __init__(self, stamp: Stamp, destinations: Destinations) -> None:
        self.stamp, self.destinations = stamp, destinations
        self.open = {row.folio: row for row in open_expectations().select_related("agent", "posting")}
        self.assets = {row.asset for row in self.open.values()}

    def _awaited(self, asset: str) -> list[rules.Awaited]:
        return [
            rules.Awaited(
                row.folio,
                row.posting_id,
                row.asset,
                row.outstanding,
                # Yield is paid wherever the cash lay overnight.
                "" if row.cause == Cause.YIELD else self.destinations.own.number_for(row.account, row.asset),
                row.agent.code if row.agent else "",
                row.their_reference,
                (row.cause, row.date),
                row.cause == Cause.BY_HAND,
                row.posting.reference if row.cause in FROM_AN_ISSUER and row.asset == CASH else "",
            )
            for row in self.open.values()
            if row.asset == asset
        ]

    def _advised(self, row: Receipt, units: int) -> rules.Advised:
        own = self.destinations.own
        account = own.identify(row.credited_account, row.asset) or own.identify(row.purpose, row.asset)
        return rules.Advised(
            row.asset,
            units,
            frozenset([*row.reference_values, row.detail]),
            account or "",
            row.agent.code if row.agent else "",
            not self.destinations.open_to(row),
        )

    def parts_for(self, row: Receipt, units: int) -> Parts:
        if row.asset not in self.assets:
            return []
        is_ordinary = partial(self.destinations.could_be_ordinary, row)
        parts = rules.match(self._advised(row, units), self._awaited(row.asset), is_ordinary)
        return [(self.open[folio], part) for folio, part in parts.items()]

    def match_new(self, row: Receipt) -> bool:
        """Match an advice that is in no account yet, and say whether that was all of it."""
        _fulfil(self.stamp, row, self.parts_for(row, row.to_credit))
        return row.state == State.MATCHED

    def match_debit(self, row: Receipt, parts: Parts) -> None:
        _fulfil(self.stamp, row, parts)

    def _parts_for_waiting(self, row: Receipt) -> Parts:
        """A split whose shares came first has split those too, in suspense, and expects that as well."""
        if (parts := self.parts_for(row, row.to_credit)) or row.restated is None:
            return parts
        parts = self.parts_for(row, row.amount - row.matched)
        postings, added = {each.posting_id for each, _part in parts}, row.restated - row.amount + row.matched
        return next(
            (
                [*parts, (each, added)]
                for each in self.open.values()
                if each.posting_id in postings
                and each.account == Kind.SUSPENSE
                and 0 < added <= each.outstanding
            ),
            [],
        )

    def _match_together(self, rows: list[Receipt]) -> bool:
        """Several advices from one stranger which add up to just what is expected."""
        advised = replace(self._advised(rows[0], sum(row.to_credit for row in rows)), texts=frozenset())
        if len({row.credited_account for row in rows}) > 1:
            advised = replace(advised, account="")
        left = rules.match(advised, self._awaited(advised.asset))
        for row in rows if left else ():
            parts, units = [], row.to_credit
            for folio in left:
                if part := min(units, left[folio]):
                    parts.append((self.open[folio], part))
                    left[folio], units = left[folio] - part, units - part
            _fulfil_from(self.stamp, row, SUSPENSE, parts)
        return bool(left)

    def match_waiting(self) -> list[Receipt]:
        """Match what waits in suspense, and return those advices. A possible resend is left to staff."""
        waiting = Receipt.objects.filter(state=State.SUSPENSE, resembles="", asset__in=self.assets)
        matched, by_sender = [], defaultdict[object, list[Receipt]](list)
        for row in waiting.select_related("agent").order_by("folio"):
            if parts := self._parts_for_waiting(row):
                _fulfil_from(self.stamp, row, SUSPENSE, parts)
                matched.append(row)
            elif not row.agent:
                sender = (row.asset, row.sender, row.sender_account)
                for key in (
                    (*sender, row.credited_account),
                    (*sender, row.value_date or row.received_on),
                    sender,
                ):
                    by_sender[key].append(row)
        for rows in by_sender.values():
            if rows[1:] and all(row.in_suspense for row in rows) and self._match_together(rows):
                matched += rows
        return matched


@locked
def match_waiting(stamp: Stamp) -> None:
    if Receipt.objects.filter(state=State.SUSPENSE).exists():
        Matcher(stamp, Destinations(stamp.day)).match_waiting()


def candidates_for(expectation: Expectation) -> list[Receipt]:
    """The advices that staff may match to it: those in suspense, and those credited since the day before."""
    if expectation.outstanding <= 0:
        return []
    rows = Receipt.objects.filter(asset=expectation.asset).select_related("agent").order_by("-folio")
    credited = rows.filter(
        state__in=[State.CREDITED, State.ASSIGNED],
        at__date__gte=business_calendar().add(expectation.date, -1),
        amount__lte=expectation.outstanding,
        restated=None,
    ).exclude(booked_as__in=Reversal.objects.values("credit"))
    return [*rows.filter(state=State.SUSPENSE)[:MOST_OFFERED], *credited[:MOST_OFFERED]]


def counted_in(row: Receipt) -> Account | None:
    """The account of the books in which an advice was put, if it was put in any."""
    credits = (each.account for each in booked_under({row.key}) if each.account)
    return SUSPENSE if row.in_suspense else next(credits, None)


@article("305")
@locked
def match_by_hand(stamp: Stamp, expectation: Expectation, row: Receipt, reason: str) -> int:
    """Say that an advice was for an expectation, take it out of where it went, and return how much."""
    require_open(expectation)
    row.refresh_from_db()
    fits = row.in_suspense and row.asset == expectation.asset and expectation.outstanding > 0
    if not (source := counted_in(row)) or not (fits or row in candidates_for(expectation)):
        message = _("Advice %(folio)s cannot be matched to %(reference)s.")
        raise Refusal("cannot_match", message % {"folio": row, "reference": expectation})
    units = min(row.to_credit, expectation.outstanding)
    if source.kind == Kind.EARLY_DELIVERY and unlinked_shares()[source.owner, row.asset] < units:
        raise Refusal("cannot_match", _("Those shares already cover a sale that was delivered early."))
    _fulfil_from(stamp, row, source, [(expectation, units)], Way.BY_HAND, reason)
    if source.kind in FUNDS:
        facts.record(CollateralTakenBack(stamp))
    return units
