"""Telling by their ids which reports are about one trade. Files and feeds both do it this way.

An id counts within its exchange and trade date, and within a ``scope``: the security where ids start again in
each security, and otherwise nothing.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from hashlib import blake2b
from typing import Any, NamedTuple

from ccvportal.files.trade_reports import (
    BUYER,
    EXECUTION_ID,
    FOLIO,
    IDS,
    MATCH_ID,
    REPORT_ID,
    SELLER,
    TRADE_ID,
    Report,
    plain_id,
)

SIDES = {"": 0, BUYER: 1, SELLER: 2}
# The ids that the standard makes unique in a day, so that they name a trade even without its security.
OF_A_REPORT = (EXECUTION_ID, REPORT_ID)


class Link(NamedTuple):
    tag: str
    digest: int
    side: int


def digest_of(report: Report, text: str, scope: str = "") -> int:
    named = f"{report.exchange}/{report.trade_date}/{scope}/{text.lstrip('0') if text.isdigit() else text}"
    return int.from_bytes(blake2b(named.encode(), digest_size=8).digest(), signed=True)


def links_of(report: Report, scope: str, ids: dict[str, str] | None = None) -> list[Link]:
    side, ids = SIDES[report.side], report.ids if ids is None else ids
    return [Link(tag, digest_of(report, text, scope), side) for tag, text in ids.items() if tag != FOLIO]


def unscoped_links(report: Report) -> list[Link]:
    return links_of(report, "", {tag: text for tag, text in report.ids.items() if tag in OF_A_REPORT})


@dataclass(eq=False, slots=True)
class Known:
    """A trade, or a half of one, with the ids of every report that has told of it."""

    exchange: str
    day: date | None
    folio: int | str | None
    security: Any
    links: set[Link] = field(default_factory=set)
    # Whatever the caller keeps about it.
    detail: Any = None

    def has_tag(self, tag: str) -> bool:
        return any(link.tag == tag for link in self.links)


def is_same(links: list[Link], known: Known) -> bool:
    """Whether a report with these links, in the order of ``IDS``, is about this trade.

    Between two reports of one side, or two of both, the strongest id that both have decides. Two members'
    reports may each have ids of their own, and then only the match's id can tell them apart.
    """
    for tag, digest, side in links:
        if alike := [own.digest for own in known.links if own.tag == tag and own.side == side]:
            return digest in alike
    theirs = {own[:2] for own in known.links}
    for tag, digest, _side in links:
        if (tag, digest) in theirs:
            return tag != REPORT_ID or len(links) == 1
        if tag == MATCH_ID and known.has_tag(tag):
            return False
    return False


def shared_folio(one: Report, other: Report) -> int | str | None:
    """The folio of the trade that two halves make: the strongest id that they have in common."""
    shared = (plain_id(one.ids[tag]) for tag in IDS if tag in one.ids and one.ids[tag] == other.ids.get(tag))
    return one.folio if one.folio == other.folio else next(shared, one.folio)


class Index:
    def __init__(self) -> None:
        self._by_digest: dict[int, list[Known]] = defaultdict(list)
        self._by_folio: dict[tuple[str, date | None, int | str | None], list[Known]] = defaultdict(list)

    def add(self, known: Known) -> Known:
        self._by_folio[known.exchange, known.day, known.folio].append(known)
        for link in known.links:
            self._by_digest[link.digest].append(known)
        return known

    def link(self, known: Known, links: Iterable[Link]) -> list[Link]:
        """Give a trade these links. Returns those that it lacked."""
        fresh = [link for link in links if link not in known.links]
        known.links.update(fresh)
        for link in fresh:
            self._by_digest[link.digest].append(known)
        return fresh

    def unlink(self, known: Known) -> None:
        for link in known.links:
            self._by_digest[link.digest].remove(known)
        known.links = set()

    def linked(self, links: list[Link]) -> list[Known]:
        """The trades that a report with these links is about, those of its strongest id first."""
        found = [known for link in links for known in self._by_digest.get(link.digest, ())]
        return [known for known in dict.fromkeys(found) if is_same(links, known)] if found else []

    def with_folio(self, report: Report, folio: int | str | None, security: Any = None) -> list[Known]:
        found = self._by_folio.get((report.exchange, report.trade_date, folio), [])
        return found if security is None else [known for known in found if known.security == security]

    def _named(self, report: Report, tag: str, text: str, scope: str, security: Any) -> list[Known]:
        """The trades that had this id; or else those with no id of its kind, whose folio it is."""
        digest = digest_of(report, text, scope)
        found = [k for k in self._by_digest.get(digest, ()) if any(x[:2] == (tag, digest) for x in k.links)]
        by_folio = self.with_folio(report, plain_id(text), security)
        return list(dict.fromkeys(found)) or [known for known in by_folio if not known.has_tag(tag)]

    def amended(self, report: Report, scope: str = "", security: Any = None) -> list[Known]:
        """The trades that a cancellation or a correction could mean. Several are a doubt for the caller.

        It names its trade by an earlier report's ids, or by the trade's or the match's own. Its other ids are
        new, unless it has no others.
        """
        own = [(tag, report.ids[tag]) for tag in (TRADE_ID, MATCH_ID) if tag in report.ids]
        # Beside an earlier trade id, a correction's own is the new one.
        own = [(tag, text) for tag, text in own if tag not in report.earlier]
        names = [*report.earlier.items(), *own] or list(report.ids.items())
        found = [trades for tag, text in names if (trades := self._named(report, tag, text, scope, security))]
        if len(found) > 1 and not (report.earlier or own):
            return found[0]
        if own and not report.earlier:
            links = links_of(report, scope)
            # A match may have several trades, and one with another trade id is not the one.
            found = [[k for k in trades if not _other_trade_id(links, k)] for trades in found]
            if not any(found):
                return [
                    known
                    for known in self.with_folio(report, report.first_folio, security)
                    if not known.links
                ]
        if not found:
            return []
        every = list(dict.fromkeys(known for trades in found for known in trades))
        return [known for known in every if all(known in trades for trades in found if trades)] or every


def _other_trade_id(links: list[Link], known: Known) -> bool:
    sent = links[0]
    theirs = [own.digest for own in known.links if own.tag == sent.tag == TRADE_ID and own.side == sent.side]
    return bool(theirs) and sent.digest not in theirs
