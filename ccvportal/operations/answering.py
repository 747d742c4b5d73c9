"""When a defaulter's unpaid charges pass to its clearing agents, whose excess depends on open positions."""

from django.db.models import QuerySet

from ccvportal.common.clock import Stamp
from guarantees.calls import answering
from guarantees.calls.deadlines import CallMissed
from guarantees.models import Call, Charge
from settlement.positions.for_margin import open_positions


def _pass(stamp: Stamp, charges: QuerySet[Charge]) -> None:
    if charges.exists():
        answering.pass_to_clearing_agents(stamp, charges, open_positions())


def pass_charges_of_call(missed: CallMissed) -> None:
    """Pass the charges behind a call whose last deadline has just gone."""
    call = missed.call
    if call.defaulted_at and call.concept in Call.CHARGES:
        _pass(missed.stamp, answering.charges_to_pass().filter(agent=call.agent, concept=call.concept))


def pass_remaining_charges(stamp: Stamp) -> None:
    """Pass those that no deadline will bring up, since an agent that is already in default is not called."""
    _pass(stamp, answering.uncalled_charges_to_pass(stamp.day))
