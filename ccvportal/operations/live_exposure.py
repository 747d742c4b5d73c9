"""Keeping the live figures up to date: foresee a determination, publish it, and give the warnings."""

from datetime import datetime

from ccvportal.common import clock
from ccvportal.common.lock import snapshot
from ccvportal.common.real_time import real_now
from guarantees.live_exposure import causes, readings
from guarantees.live_exposure.alarms import give_warnings
from guarantees.live_exposure.queries import VOUCH_EVERY
from guarantees.models import Baseline, Reading
from settlement.registration.foreseeing import RunningSum, foresee_determination
from settlement.trades.ids import last_trade_id


class Watch:
    """Whoever keeps the figures up to date. All that it remembers can be read again, so several may run."""

    def __init__(self) -> None:
        self._undetermined, self._since_baseline = RunningSum(), RunningSum()
        self._warned_at_version: str | None = None

    def look(self) -> bool:
        """Publish new figures if the books have changed, and say whether they had."""
        began, reading = real_now(), readings.latest_reading()
        changed = reading is None or reading.version != readings.books_version(clock.now())
        if reading is None or changed:
            with snapshot():
                reading, baseline = self._read(began)
            readings.publish_reading(reading, baseline)
        elif began - reading.checked_at >= VOUCH_EVERY:
            Reading.objects.filter(pk=reading.pk, version=reading.version).update(checked_at=began)
        # Warnings need the lock. If it could not be had, they are still due at the next look.
        if changed or self._warned_at_version != reading.version:
            give_warnings(clock.stamp_now(clock.TIMETABLE))
            self._warned_at_version = reading.version
        return changed

    def _read(self, began: datetime) -> tuple[Reading, Baseline | None]:
        """A new reading, and a new baseline if it is the first of its period. Neither is saved."""
        found, baseline = foresee_determination(self._undetermined), Baseline.objects.first()
        levels, period = readings.levels_of(found.assessment, found.standings), readings.period_of(found.at)
        levels = readings.with_slowest(levels, found.assessment, found.positions)
        if baseline:
            new_trades = self._since_baseline.between(baseline.last_trade, found.last_trade)
            levels = causes.with_causes(levels, found.assessment, baseline, new_trades)
        # A trade stamped by a clock that runs ahead of this one counts once its time comes.
        complete = found.last_trade == last_trade_id()
        reading = Reading(
            period=period,
            at=found.at,
            version=readings.books_version(found.at) if complete else "",
            last_trade=found.last_trade,
            checked_at=began,
            agents=readings.stored(levels),
        )
        if baseline and readings.period_of(baseline.at) == period:
            return reading, None
        return reading, causes.baseline_of(found.assessment, found.positions, found.last_trade, levels)
