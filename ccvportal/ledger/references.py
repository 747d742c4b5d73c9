"""A bank's or a broker's reference stands for one movement of money, so it is booked once."""

from django.utils.translation import gettext as _

from ccvportal.common.clock import instant_text
from ccvportal.common.refusals import Refusal
from ccvportal.ledger.models import Posting

# The CCV's own cash comes from one bank account, whichever of its funds it is for.
OWN_CASH = ("fund_pool", "fund_reserve", "fund_capital")
# The reference of the pool's cash is in its posting's key, after this.
POOL_KEY = "pool:"


def same_reference(one: str, other: str) -> bool:
    """Whether two references differ only in case and spaces, as when one is typed twice."""
    return "".join(one.split()).casefold() == "".join(other.split()).casefold()


def require_unused(reference: str, *concepts: str) -> None:
    """Refuse a reference that a posting of one of these concepts already has. An empty one is allowed."""
    if not reference.strip():
        return
    for used, key, at in Posting.objects.filter(concept__in=concepts).values_list("reference", "key", "at"):
        used = key.removeprefix(POOL_KEY) if key.startswith(POOL_KEY) else used
        if same_reference(used, reference):
            message = _(
                "The reference %(reference)s was already booked, on %(at)s. Check it against the advice."
            )
            raise Refusal("reference_used", message % {"reference": used, "at": instant_text(at)})
