"""How each exchange's feed stands on a day."""

from dataclasses import dataclass
from datetime import date, datetime

from django.db.models import Count

from ccvportal.interchange.exchanges import kept, watch
from ccvportal.interchange.exchanges.gaps import Gap, folio_gaps
from ccvportal.interchange.exchanges.session.state import SessionState, session_states
from ccvportal.interchange.models import FeedDay, KeptReport
from settlement.trades import totals


@dataclass(frozen=True)
class FeedStanding:
    """The session, the silence and the open reports are as of now, and the rest is the day's."""

    exchange: str
    session: SessionState
    last_heard: datetime | None
    silent: bool
    counts: FeedDay
    waiting: int
    set_aside: int
    gaps: list[Gap]
    totals: totals.Comparison

    @property
    def missing_folios(self) -> int:
        return sum(gap.count for gap in self.gaps)


def open_counts() -> dict[tuple[str, str], int]:
    """How many reports are open, by exchange and state."""
    rows = kept.open_reports().values_list("exchange", "state").annotate(Count("pk"))
    return {(exchange, state): count for exchange, state, count in rows}


def feed_standings(day: date, now: datetime) -> list[FeedStanding]:
    days = {row.exchange: row for row in FeedDay.objects.filter(day=day)}
    silent, compared = {each.exchange for each in watch.silences(now)}, totals.compare(day)
    still_open = open_counts()
    return [
        FeedStanding(
            exchange=(name := session.exchange),
            session=session,
            last_heard=watch.last_heard(session, now),
            silent=name in silent,
            counts=days.get(name) or FeedDay(),
            waiting=still_open.get((name, KeptReport.State.WAITING), 0),
            set_aside=still_open.get((name, KeptReport.State.SET_ASIDE), 0),
            gaps=folio_gaps(name, day),
            totals=compared[name],
        )
        for session in session_states()
    ]
