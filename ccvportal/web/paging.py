"""Paging by cursor. A queryset resumes from its last row's sort keys, so a deep page costs as little as the
first, and rows that arrive meanwhile neither repeat nor hide others."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from django.core import signing
from django.core.exceptions import FieldDoesNotExist
from django.db.models import F, Model, Q, QuerySet
from django.http import Http404
from django.utils.translation import gettext as _

from ccvportal.web.paths import follow_if_present

LONGEST_STRIDE = 2000
IDS_AT_A_TIME = 100_000

# Gives those of some rows that belong in a list, where no query can tell.
Sieve = Callable[[list[Any]], list[Any]]


@dataclass(frozen=True)
class Slice:
    rows: list[Any]
    next: str | None
    previous: str | None


def field_at(model: Any, path: str) -> list[Any]:
    """The fields along a path, as far as it follows this model's own columns and foreign keys."""
    fields = []
    for step in path.split("__"):
        try:
            found = model and (model._meta.pk if step == "pk" else model._meta.get_field(step))
        except FieldDoesNotExist:
            break
        if not found or not found.concrete or found.many_to_many:
            break
        fields.append(found)
        model = found.related_model if found.name == step else None
    return fields


def is_stored(rows: QuerySet, path: str) -> bool:
    return path in rows.query.annotations or len(field_at(rows.model, path)) == len(path.split("__"))


def _may_be_null(rows: QuerySet, path: str) -> bool:
    fields = field_at(rows.model, path)
    return len(fields) < len(path.split("__")) or any(field.null for field in fields)


def _beyond(keys: Sequence[tuple[str, bool, bool]], values: Sequence[Any]) -> Q:
    """The rows past these values. A null sorts before everything, on both databases."""
    (name, descending, nullable), value = keys[0], values[0]
    null = Q((f"{name}__isnull", True))
    if value is None:
        past, same = Q(pk__in=[]) if descending else ~null, null
    else:
        past, same = Q((f"{name}__{'lt' if descending else 'gt'}", value)), Q((name, value))
        past |= null if descending and nullable else Q()
    return past | (same & _beyond(keys[1:], values[1:])) if keys[1:] else past


def _ending_in_the_key(order: Sequence[str]) -> Sequence[str]:
    if {"pk", "id"} & {term.lstrip("-") for term in order}:
        return order
    return [*order, "-pk" if order and order[-1].startswith("-") else "pk"]


def _with_keys(rows: QuerySet, order: Sequence[str], back: bool) -> tuple[Any, list[tuple[str, bool, bool]]]:
    """The rows in order, and each sort key's name, whether it descends and whether it may be null."""
    paths = [term.lstrip("-") for term in order]
    keys = [
        (f"sort_key_{place}", term.startswith("-") != back, _may_be_null(rows, path))
        for place, (term, path) in enumerate(zip(order, paths, strict=True))
    ]
    rows = rows.annotate(**{key[0]: F(path) for key, path in zip(keys, paths, strict=True)}).order_by(
        *[
            F(name).desc(nulls_last=nullable or None)
            if descending
            else F(name).asc(nulls_first=nullable or None)
            for name, descending, nullable in keys
        ]
    )
    return rows, keys


def ids_in_order(rows: QuerySet, order: Sequence[str]) -> Iterator[list[Any]]:
    """Every row's primary key, many at a time. An order with no index sorts the whole table for each."""
    rows, keys = _with_keys(rows.prefetch_related(None), _ending_in_the_key(order), back=False)
    rows = left = rows.values_list("pk", *(key[0] for key in keys))
    while found := list(left[:IDS_AT_A_TIME]):
        ids, left = [row[0] for row in found], rows.filter(_beyond(keys, found[-1][1:]))
        del found
        yield ids
        if len(ids) < IDS_AT_A_TIME:
            return


def every_row(rows: QuerySet, order: Sequence[str], size: int) -> Iterator[list[Any]]:
    """The rows in order, `size` at a time."""
    ordered, _keys = _with_keys(rows, _ending_in_the_key(order), back=False)
    for ids in ids_in_order(rows, order):
        for start in range(0, len(ids), size):
            yield list(ordered.filter(pk__in=ids[start : start + size]))


def _by_keys(rows: QuerySet, order: Sequence[str], mark: Any, back: bool, size: int) -> tuple[list[Any], Any]:
    rows, keys = _with_keys(rows, order, back)

    def mark_of(row: Model) -> list[Any]:
        values = [getattr(row, key[0]) for key in keys]
        return [value if value is None or isinstance(value, int | float) else str(value) for value in values]

    return list((rows.filter(_beyond(keys, mark)) if mark else rows)[: size + 1]), mark_of


def _sifted(
    rows: QuerySet, order: Sequence[str], mark: Any, back: bool, size: int, sieve: Sieve
) -> tuple[list[Any], Any]:
    """As `_by_keys`, reading on until the sieve has let a page through, so that no page comes up empty."""
    kept: list[Any] = []
    stride = size
    while True:
        found, mark_of = _by_keys(rows, order, mark, back, stride)
        kept += sieve(found) if found else []
        if len(kept) > size or len(found) <= stride:
            return kept, mark_of
        mark, stride = mark_of(found[-1]), min(stride * 4, LONGEST_STRIDE)


def in_order(rows: Sequence[Any], order: Sequence[str]) -> list[Any]:
    ordered = list(rows)
    for term in reversed(order):

        def key(row: Any, path: str = term.lstrip("-")) -> tuple[bool, Any]:
            value = follow_if_present(row, path)
            return value is not None, str(value) if isinstance(value, Model) else value

        ordered.sort(key=key, reverse=term.startswith("-"))
    return ordered


def signed_cursor(scope: str, place: Any, backwards: bool = False) -> str:
    return signing.Signer(salt=f"cursor:{scope}").sign_object([place, backwards])


def read_cursor(scope: str, cursor: str | None) -> tuple[Any, bool]:
    """The place that a cursor marks, and whether it leads back from there."""
    try:
        return signing.Signer(salt=f"cursor:{scope}").unsign_object(cursor) if cursor else (None, False)
    except signing.BadSignature:
        raise Http404(_("That cursor is not from this list. Start again from its first page.")) from None


def slice_of(
    found: list[Any], size: int, mark: Any, back: bool, scope: str, mark_of: Callable[[Any], Any]
) -> Slice:
    """The page of rows that were read from a cursor's mark, with one too many if there are more."""
    more, found = len(found) > size, found[:size]
    if back:
        found.reverse()
    return Slice(
        found,
        signed_cursor(scope, mark_of(found[-1])) if found and (back or more) else None,
        signed_cursor(scope, mark_of(found[0]), True) if found and (more if back else mark) else None,
    )


def page_of(
    rows: Any, order: Sequence[str], cursor: str | None, size: int, *, scope: str, sieve: Sieve | None = None
) -> Slice:
    """One page. A cursor is signed, and good only for the `scope` and order that gave it."""
    scope = f"{scope}:{','.join(order)}"
    (mark, back), signed = read_cursor(scope, cursor), partial(signed_cursor, scope)
    if not isinstance(rows, QuerySet):
        start = mark or 0
        return Slice(
            in_order(rows, order)[start : start + size],
            signed(start + size) if start + size < len(rows) else None,
            signed(max(start - size, 0)) if start else None,
        )
    found, mark_of = _sifted(rows, _ending_in_the_key(order), mark, back, size, sieve or list)
    return slice_of(found, size, mark, back, scope, mark_of)
