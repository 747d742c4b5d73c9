"""Closing out a defaulter, and meeting its loss."""

from ccvportal.replay.actions import Event
from settlement.defaults import application
from settlement.defaults.close_outs import record_close_out
from settlement.defaults.takeover import default_of


def close_out(event: Event) -> None:
    default = default_of(event.stamp, event.agent)
    reference = event.maybe_reference or ""
    record_close_out(event.stamp, default, event.security, event.quantity, event.centavos, reference)


def apply_waterfall(event: Event) -> None:
    application.apply_waterfall(event.stamp, default_of(event.stamp, event.agent))


ACTIONS = {"close_out": close_out, "apply_waterfall": apply_waterfall}
