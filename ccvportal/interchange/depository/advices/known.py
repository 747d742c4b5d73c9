"""The payments that the books already know, among which a new advice is looked for."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from datetime import timedelta
from itertools import chain, islice
from typing import NamedTuple

from django.db.models import Q

from ccvportal.common import bulk
from ccvportal.common.clock import Stamp
from ccvportal.custody.accounts.own import NAMES, OwnAccounts
from ccvportal.custody.accounts.rules import number_key
from ccvportal.files.references import Reference, Scheme, is_placeholder
from ccvportal.interchange.depository.advices.rules import FIRM, Payment, Verdict, compare
from ccvportal.interchange.models import Receipt, ReceiptKey
from ccvportal.ledger.accounts import Account, Kind
from ccvportal.ledger.models import Transfer
from settlement.models import Advice

State = Receipt.State
# The key under which `deposits.book_advice` books a reference, so that no two ways in credit it twice.
DEPOSIT_KEY = "deposit/"
# How far back an advice is compared with others that share only its figures.
LOOK_BACK = timedelta(days=31)
# Of one sender's that share a reference or an amount, the latest that are compared.
MOST_COMPARED = 40
UNREAD = (State.UNUSABLE, State.DISMISSED)


class Known(NamedTuple):
    """A payment and its name in the books. One entered by hand has an ``account``, and no receipt."""

    payment: Payment
    key: str
    receipt: Receipt | None = None
    account: Account | None = None


def _plain(reference: str) -> str:
    return reference.strip().upper()[:140]


def _seen_in(fingerprint: str) -> str:
    # References are kept in capitals, so none can be taken for this.
    return f"in:{fingerprint}"


def _only(reference: str) -> frozenset[Reference]:
    named = not is_placeholder(reference) and not is_placeholder(reference.rpartition("/")[0] or reference)
    return frozenset([Reference(Scheme.SERVICER, _plain(reference))] if named else [])


def payment_of(row: Receipt, own: OwnAccounts) -> Payment:
    references = frozenset(Reference(Scheme(scheme), _plain(value)) for scheme, value in row.references)
    number = number_key(own.stored(row.credited_account, row.asset))
    return Payment(
        row.asset,
        row.amount,
        row.received_on,
        references if row.booked_as else _only(row.reference),
        row.agent.code if row.agent else "",
        row.sender.upper(),
        number_key(row.sender_account),
        "" if number in NAMES else number,
        row.purpose or (NAMES[number].value if number in NAMES else ""),
        row.value_date,
        row.booking_date,
        row.sent_on,
        row.duplicate,
        row.fingerprint.partition("/")[0],
        bare=not row.booked_as,
    )


def keys_of(payment: Payment) -> list[Hashable]:
    """Two payments are compared by their references only if they share one of these."""
    return [*payment.values(FIRM), *((value, payment.amount) for value in payment.values())]


def booked_under(keys: set[str]) -> Iterator[Known]:
    """The credits that have these names in the books, however they came."""
    for row in Advice.objects.filter(reference__in=bulk.among(keys)).select_related("sender"):
        payment = Payment(row.asset, row.amount, row.date, _only(row.reference), row.sender.code, bare=True)
        yield Known(payment, row.reference, account=Account(row.owner, row.kind))
    deposits = Transfer.objects.filter(posting__key__in=bulk.among(DEPOSIT_KEY + key for key in keys))
    for each in deposits.select_related("posting"):
        key = each.posting.key.removeprefix(DEPOSIT_KEY)
        payment = Payment(
            each.asset, each.amount, each.posting.date, _only(key), each.target_owner, bare=True
        )
        yield Known(payment, key, account=Account(each.target_owner, Kind(each.target_kind)))


def _family(row: Receipt | None) -> str:
    """Credits, reversals and debits are each compared only with their own kind."""
    return row.state if row and row.state in (State.REVERSAL, State.DEBIT) else ""


class KnownPayments:
    """All that some new advices could be taken for, read in a few queries however many they are."""

    def __init__(self, stamp: Stamp, rows: Sequence[Receipt], own: OwnAccounts) -> None:
        self.own = own
        self._by_key: dict[object, list[Known]] = defaultdict(list)
        self._by_fingerprint: dict[str, Receipt] = {}
        self._unsaved: list[tuple[Receipt, str]] = []
        names = {value for row in rows for value in row.reference_values}
        stored = self._stored(stamp, rows, names)
        self._taken = {row.key for row in stored}
        for row in stored:
            self._index(row)
        for known in booked_under(names):
            if known.key not in self._taken:
                self._taken.add(known.key)
                self._list(known)

    def _stored(self, stamp: Stamp, rows: Sequence[Receipt], names: set[str]) -> list[Receipt]:
        values = {*map(_plain, names), *(_seen_in(row.fingerprint) for row in rows if row.fingerprint)}
        keys = list(ReceiptKey.objects.filter(value__in=bulk.among(values)).values_list("receipt", "value"))
        # Amounts are compared alone only where a mark, or the lack of references, calls for it.
        vague = {row.amount for row in rows if row.duplicate or not payment_of(row, self.own).own_references}
        recent = Q(at__gte=stamp.at - LOOK_BACK)
        found = Receipt.objects.filter(
            Q(pk__in=bulk.among({pk for pk, _value in keys}))
            | Q(reference__in=bulk.among(names))
            | Q(booked_as__in=bulk.among(names))
            | Q(recent | Q(booked_as=""), amount__in=bulk.among(vague))
            | Q(recent, duplicate=True, amount__in=bulk.among({row.amount for row in rows}))
        )
        by_pk = {row.pk: row for row in found.select_related("agent").order_by("pk")}
        self._by_fingerprint = {value: by_pk[pk] for pk, value in sorted(keys) if value.startswith("in:")}
        return list(by_pk.values())

    def _index(self, row: Receipt) -> None:
        if row.state in UNREAD:
            self._by_key["unread", row.reference].append(Known(payment_of(row, self.own), row.key, row))
        else:
            self._list(Known(payment_of(row, self.own), row.key, row))

    def _list(self, known: Known) -> None:
        payment = known.payment
        for key in keys_of(payment):
            self._by_key[key].append(known)
        self._by_key["figures", payment.asset, payment.amount].append(known)
        if payment.duplicate:
            self._by_key["marked", payment.asset, payment.amount].append(known)
        if not payment.references:
            self._by_key["nameless", payment.asset, payment.amount].append(known)

    def _latest(self, key: object, payment: Payment, apart_from: str = "") -> Iterator[Known]:
        """Those under a key that are not another agent's, nor from the message ``apart_from``."""
        possible = (
            each
            for each in reversed(self._by_key.get(key, ()))
            if (not payment.agent or each.payment.agent in ("", payment.agent))
            and (not apart_from or each.payment.source != apart_from)
        )
        return islice(possible, MOST_COMPARED)

    def near(self, payment: Payment) -> list[Known]:
        """Those that share a reference with it, oldest first. What staff entered by hand comes last."""
        found = {id(each): each for key in keys_of(payment) for each in self._latest(key, payment)}
        return sorted(
            found.values(),
            key=lambda each: (not each.receipt, (each.receipt.folio or 0) if each.receipt else 0),
        )

    def _alike(self, payment: Payment) -> Iterator[Known]:
        """Those that share only its figures, where a mark or the lack of references makes that matter."""
        groups = (
            ["figures"] if payment.duplicate else ["marked", *["nameless"] * (not payment.own_references)]
        )
        for group in groups:
            yield from self._latest((group, payment.asset, payment.amount), payment, payment.source)

    def told_before(self, row: Receipt) -> Receipt | None:
        """The receipt of the very same entry of the very same message."""
        return self._by_fingerprint.get(_seen_in(row.fingerprint)) if row.fingerprint else None

    def unread_like(self, row: Receipt) -> list[Receipt]:
        """The entries with its reference and sender that could not be used."""
        rows = [each.receipt for each in self._by_key.get(("unread", row.reference), []) if each.receipt]
        return [] if is_placeholder(row.reference) else [old for old in rows if old.sender == row.sender]

    def judge(self, row: Receipt) -> tuple[Verdict, Known | None]:
        payment, worst, earlier = payment_of(row, self.own), Verdict.ANOTHER, None
        for each in chain(self.near(payment), self._alike(payment)):
            # Only the same figures can be a worse sign than a conflict.
            if worst == Verdict.CONFLICTING and each.payment.amount != payment.amount:
                continue
            if _family(each.receipt) == _family(row) and (verdict := compare(payment, each.payment)) > worst:
                worst, earlier = verdict, each
                if verdict == Verdict.SAME:
                    break
        return worst, earlier

    def note_resend(self, old: Receipt, row: Receipt) -> None:
        """Know this message again on any later day, and the payment by any reference that it adds."""
        if row.fingerprint:
            self._by_fingerprint[_seen_in(row.fingerprint)] = old
            self._unsaved.append((old, _seen_in(row.fingerprint)))
        has = {tuple(pair) for pair in old.references}
        added = [pair for pair in row.references if tuple(pair) not in has and pair[0] != Scheme.ENTRY]
        if added and old.booked_as:
            old.references = [*old.references, *added]
            self._unsaved += [(old, _plain(value)) for _scheme, value in added]
            self._index(old)
            if not old._state.adding:
                old.save(update_fields=["references"])

    def add(self, row: Receipt) -> None:
        """Take in a new advice that has its folio, and give it a name that no other has in the books."""
        free = not (row.reference in self._taken or is_placeholder(row.reference) or row.state in UNREAD)
        row.booked_as = row.reference if free else f"{row.reference[:80]}#{row.folio}"
        self._taken.add(row.booked_as)
        self._index(row)
        self._unsaved += [(row, _plain(value)) for value in row.reference_values if not is_placeholder(value)]
        if row.fingerprint:
            self._by_fingerprint[_seen_in(row.fingerprint)] = row
            self._unsaved.append((row, _seen_in(row.fingerprint)))

    def save(self) -> None:
        keys = sorted({(row.pk, value) for row, value in self._unsaved})
        bulk.insert_rows(ReceiptKey, ["receipt", "value"], keys)
