"""The term in which an agent may say that a trade was wrongly registered to it."""

from datetime import datetime, timedelta

from ccvportal.common.articles import article

CLAIM_TERM = timedelta(hours=24)


@article("334")
def claim_is_in_time(made_at: datetime, registered_at: datetime) -> bool:
    """A claim is in time up to the last instant of the term, whose hours run on weekends and holidays too."""
    return made_at <= registered_at + CLAIM_TERM
