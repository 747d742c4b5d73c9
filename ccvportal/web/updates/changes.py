"""When each topic last changed. Each web process keeps its own account, and needs no broker."""

import threading
from collections.abc import Iterable

from ccvportal.common.real_time import real_now
from ccvportal.web.updates.news import News
from ccvportal.web.updates.position import Position, position_now

LOOK_EVERY_SECONDS = 0.2
# After so long with nobody asking, drawing the few open pages again is cheaper than reading what was missed.
START_AFRESH_AFTER_SECONDS = 60


def now() -> float:
    return real_now().timestamp()


class Changes:
    """When this process last noticed a change in each topic.

    A change is noticed after its commit, so a page that began to be drawn later than that has it. Times are
    real ones, which lets any process answer for a page that another drew.
    """

    def __init__(self) -> None:
        self._looking = threading.Lock()
        self._looked_at = self._started_at = 0.0
        self._noticed_at: dict[str, float] = {}
        self._position: Position | None = None
        self._news: News | None = None

    def since(self, moment: float, followed: Iterable[str]) -> bool:
        """Whether any of these topics is known to have changed since then."""
        return any(self._noticed_at.get(each, 0) > moment for each in followed)

    def began_after(self, moment: float) -> bool:
        """Whether this process was not yet keeping its account then, and so may have missed anything."""
        return self._started_at > moment

    def look(self) -> None:
        """Catch up, unless that was done a moment ago or another thread is at it."""
        if abs(now() - self._looked_at) < LOOK_EVERY_SECONDS or not self._looking.acquire(False):
            return
        try:
            old, new = self._position, position_now()
            # If this fails half-way its tallies have moved on, so the next look must start afresh.
            news, self._news = self._news, None
            if old is None or news is None or self._lost_track(old, new):
                news, self._noticed_at = News(), {}
                self._started_at = now()
            elif new != old:
                changed = news.between(old, new)
                self._noticed_at.update(dict.fromkeys(changed, now()))
            self._position, self._news, self._looked_at = new, news, now()
        finally:
            self._looking.release()

    def _lost_track(self, old: Position, new: Position) -> bool:
        restored = new.entry < old.entry or new.notice < old.notice
        return restored or now() - self._looked_at > START_AFRESH_AFTER_SECONDS
