"""Telling staff of prices held back and of marks that have drifted, at once and without a flood."""

from collections.abc import Mapping, MutableMapping
from datetime import timedelta
from typing import NamedTuple

from django.utils.translation import gettext_noop

from ccvportal.common import links
from ccvportal.common.clock import Stamp
from ccvportal.common.models import Notice
from ccvportal.common.money import price_text
from ccvportal.common.outbox import STAFF, Topic, notify
from ccvportal.market.guards.rules import Held, Tape
from ccvportal.market.models import Security

SECONDS_BETWEEN_NOTICES = 3600
# When a whole market moves, further notices add nothing. The console goes on counting.
MOST_NOTICES, WITHIN = 5, timedelta(minutes=10)
NAMED = 5


class Told(NamedTuple):
    """What staff have been told of one security on one day. ``held_at`` is in seconds since 1970."""

    held_at: int = 0
    drift: bool = False


def _notify(stamp: Stamp, kind: str, message: str, link: str, moves: Mapping[int, tuple[int, int]]) -> bool:
    """Name the largest moves, unless staff have had enough such notices for now."""
    recent = Notice.objects.filter(subject=f"{kind}/{stamp.day}", at__gt=stamp.at - WITHIN)
    if recent.count() >= MOST_NOTICES * len(STAFF):
        return False
    largest = sorted(moves, key=lambda pk: min(moves[pk]) / max(moves[pk]))[:NAMED]
    keys = dict(Security.objects.filter(pk__in=largest).values_list("pk", "key"))
    named = [f"{keys[pk]} {price_text(moves[pk][0])} → {price_text(moves[pk][1])}" for pk in largest]
    text = "; ".join(named + [f"+{len(moves) - NAMED}"] * (len(moves) > NAMED))
    notify(
        stamp, Topic.OPERATIONS, kind, STAFF, message, subject=f"{kind}/{stamp.day}", link=link, moves=text
    )
    return True


def tell_of_held(stamp: Stamp, held: Mapping[int, Held], told: MutableMapping[int, Told]) -> None:
    """Each security is named at most once an hour."""
    now = int(stamp.at.timestamp())
    moves = {
        security: (each.mark, each.trade.price)
        for security, each in held.items()
        if now - told[security].held_at >= SECONDS_BETWEEN_NOTICES
    }
    message = gettext_noop(
        "Prices outside the band were held back from the marks: %(moves)s. The trades still clear."
    )
    if moves and _notify(stamp, "mark.held", message, links.HELD_PRICES, moves):
        for security in moves:
            told[security] = told[security]._replace(held_at=now)


def tell_of_drift(stamp: Stamp, drifted: Mapping[int, Tape], told: MutableMapping[int, Told]) -> None:
    """Each security is named once a day."""
    moves = {
        security: (tape.close or tape.last_close, tape.mark)
        for security, tape in drifted.items()
        if not told[security].drift
    }
    message = gettext_noop("Trades have taken marks past the band from the last close: %(moves)s.")
    if moves and _notify(stamp, "mark.drifted", message, f"{links.MARKS}?show=drifted", moves):
        for security in moves:
            told[security] = told[security]._replace(drift=True)
