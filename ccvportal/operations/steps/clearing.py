"""Registration, netting and settlement."""

from functools import partial

from django.utils.translation import gettext_lazy as _

from ccvportal.common.clock import Stamp
from ccvportal.operations.follow_up import follow_up
from ccvportal.operations.steps import AfterOutage, Phase, Step
from settlement.cycles import netting, pay_outs, settling
from settlement.defaults.broker import around_cycle
from settlement.fails import declarations
from settlement.registration import leftovers, registering


def _cycle(stamp: Stamp) -> dict[str, int]:
    with around_cycle(stamp):
        result = settling.run_cycle(stamp)
    result |= follow_up(stamp)
    pay_outs.pay_out_surplus(stamp)
    return result


def _close(stamp: Stamp) -> dict[str, int]:
    return {"open": declarations.record_open_positions(stamp), "swept": pay_outs.sweep(stamp)}


STEPS = [
    Step(
        "netting",
        _("Opening and netting"),
        "opening_time",
        Phase.OPENING,
        netting.net_at_opening,
        "336-341, 345",
    ),
    Step("cycle", _("Settlement cycle"), "cycle_times", Phase.CYCLE, _cycle, "346-356", AfterOutage.COLLAPSE),
    Step(
        "determination",
        _("Determination of guarantees"),
        "determination_times",
        Phase.DETERMINATION,
        registering.determine_and_register,
        "322-327, 419",
        AfterOutage.COLLAPSE,
    ),
    Step(
        "leftovers",
        _("Registration of yesterday's leftovers"),
        "overnight_deadline_time",
        Phase.FALLBACK,
        leftovers.register_leftovers,
        "330-331",
    ),
    Step(
        "rejection",
        _("Rejection of unregistered trades"),
        "rejection_time",
        Phase.DEADLINES + 10,
        leftovers.reject_leftovers,
        "333",
        AfterOutage.CONFIRM,
    ),
    Step(
        "agents_late",
        _("Declaring agents late"),
        "agents_late_time",
        Phase.DECLARATIONS,
        declarations.declare_agents_late,
        "365.I",
        AfterOutage.HALT,
    ),
    Step(
        "ccv_late",
        _("Declaring the CCV late"),
        "ccv_late_time",
        Phase.DECLARATIONS,
        declarations.declare_ccv_late,
        "365.II",
    ),
    Step(
        "closing_determination",
        _("Closing determination"),
        "closing_time",
        Phase.DETERMINATION,
        partial(registering.determine_and_register, closing=True),
        "428",
    ),
    Step("close", _("Close and sweep"), "closing_time", Phase.SWEEP, _close, "351, 364"),
]
