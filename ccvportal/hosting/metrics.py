"""Prometheus metrics. Any web process gives the same figures, but for its own clock and disk."""

import math
from collections.abc import Iterator

from prometheus_client.core import GaugeMetricFamily as Gauge
from prometheus_client.registry import Collector

from ccvportal.common import clock, real_time
from ccvportal.common.real_time import real_now
from ccvportal.hosting import broker, heartbeats, troubles
from ccvportal.interchange.depository.standing import link_standing
from ccvportal.interchange.exchanges.session.state import session_states
from ccvportal.operations.models import StepFailure, StepRun
from ccvportal.operations.timetable.turns import failed_runs, next_turn, waiting_runs
from guarantees.live_exposure.queries import freshness


def _fix_sessions() -> Iterator[Gauge]:
    texts = {
        "ccv_fix_connected": "Whether the exchange is logged on.",
        "ccv_fix_silence_seconds": "Since its last message, heartbeats included.",
        "ccv_fix_next_in": "The next sequence number expected, all before it being stored.",
        "ccv_fix_missing_messages": "Asked for again, and not yet received.",
        "ccv_fix_skipped_messages": "Passed over by a SequenceReset since the numbers began.",
        "ccv_fix_rejected_messages": "Rejected by the session since the numbers began.",
    }
    gauges = [Gauge(name, text, labels=["exchange"]) for name, text in texts.items()]
    for state in session_states():
        if state.heard_at:
            silence = (real_now() - state.heard_at).total_seconds()
            figures = (
                state.connected,
                silence,
                state.next_in,
                state.missing_count,
                state.skipped,
                state.rejected,
            )
            for gauge, figure in zip(gauges, figures, strict=True):
                gauge.add_metric([state.exchange], figure)
    yield from gauges


def _depository_link() -> Iterator[Gauge]:
    link = link_standing(now := clock.now())
    silence = (now - link.last_heard).total_seconds() if link.last_heard else math.inf
    yield Gauge("ccv_depository_silence_seconds", "Since the depository was last heard.", silence)
    under_way = Gauge(
        "ccv_depository_under_way", "What is on its way, and needs nobody yet.", labels=["what"]
    )
    for what in ("queued", "sent", "expected", "value_dated"):
        under_way.add_metric([what], getattr(link, what))
    yield under_way
    counts = Gauge("ccv_depository_to_do", "What on the link needs a person.", labels=["matter"])
    ages = Gauge("ccv_depository_to_do_age_seconds", "The age of the oldest of them.", labels=["matter"])
    for each in link.matters:
        counts.add_metric([each.matter.value], each.count)
        ages.add_metric([each.matter.value], (now - each.since).total_seconds() if each.since else 0)
    yield from (counts, ages)


def _surroundings() -> Iterator[Gauge]:
    reading = real_time.read()
    jump, skew = reading.jump.total_seconds(), reading.skew.total_seconds()
    yield Gauge("ccv_clock_jump_seconds", "A jump of the database's clock that is not believed.", jump)
    yield Gauge("ccv_clock_skew_seconds", "How far this machine's clock is ahead of the database's.", skew)
    yield Gauge("ccv_redis_up", "Whether Redis takes writes; 1 where there is none.", broker.answers())
    yield Gauge("ccv_disk_free_bytes", "Room on the disk of the data folder.", troubles.free_bytes())


class Metrics(Collector):
    def collect(self) -> Iterator[Gauge]:
        now, turn = clock.now(), next_turn()
        late = max(0, (now - turn.at).total_seconds()) if turn else 0
        yield Gauge("ccv_step_late_seconds", "How long the next step has been due.", late)
        failures = StepFailure.objects.filter(step=turn.step.name, at=turn.at).count() if turn else 0
        yield Gauge("ccv_step_failures", "Failed attempts at the next step.", failures)
        yield Gauge(
            "ccv_clerical_steps_failing", "Steps that failed alone and are retried.", len(failed_runs())
        )
        yield Gauge("ccv_steps_waiting", "Steps that wait for staff after an outage.", len(waiting_runs()))

        durations = Gauge("ccv_step_duration_seconds", "Each step's latest run today.", labels=["step"])
        runs = StepRun.objects.filter(date=now.date(), state=StepRun.State.DONE).order_by("at")
        for step, milliseconds in dict(runs.values_list("step", "milliseconds")).items():
            durations.add_metric([step], milliseconds / 1000)
        yield durations

        ages = Gauge("ccv_heartbeat_age_seconds", "Since beat or a queue last showed life.", labels=["part"])
        for part, at in heartbeats.last_seen().items():
            ages.add_metric([part.value], (real_now() - at).total_seconds() if at else math.inf)
        yield ages
        lag = "The most by which the live exposure trails the books."
        yield Gauge("ccv_live_exposure_lag_seconds", lag, freshness(now).lag)
        yield from _surroundings()
        yield from _fix_sessions()
        yield from _depository_link()
