"""An outage of the CCV must not punish an agent (article 717)."""

from datetime import datetime, timedelta

from ccvportal.common import clock
from ccvportal.common.articles import article
from ccvportal.rulebook.parameters import parameters_on


@article("717")
def fell_in_outage(moment: datetime, now: datetime | None = None) -> bool:
    """Whether something due at this moment is being reached so late that the CCV must have been down."""
    tolerance = parameters_on(clock.local(moment).date()).integer("outage_minutes")
    return (now or clock.now()) - moment > timedelta(minutes=tolerance)
