"""What defaults took and gave back is what the books say."""

from collections import Counter
from collections.abc import Iterator

from django.db.models import Sum

from ccvportal.common.money import CASH, pesos
from ccvportal.ledger.accounts import CAPITAL, Kind
from ccvportal.ledger.balances import balance
from ccvportal.ledger.models import Transfer
from guarantees.clearing_fund import waterfall
from guarantees.clearing_fund.share_advances import REPAID
from guarantees.models import Default, Draw, Fund, Layer, ShareAdvance

CONCEPTS = ("waterfall", "default_advance")


def draw_faults() -> Iterator[str]:
    """What each fund paid into settlement accounts, net, must equal its draws other than recoveries."""
    gaps: Counter[tuple[str, str]] = Counter()
    for draw in Draw.objects.exclude(reason=Draw.Reason.RECOVERY):
        gaps[CAPITAL if draw.layer == Layer.GENERAL_CALL else draw.account] += draw.amount
    transfers = Transfer.objects.filter(posting__concept__in=CONCEPTS, asset=CASH)
    for fund, settlement, sign in (("source", "target", -1), ("target", "source", 1)):
        rows = transfers.filter(**{f"{settlement}_kind": Kind.SETTLEMENT}).exclude(
            **{f"{fund}_kind": Kind.OUTSIDE}
        )
        for owner, kind, amount in rows.values_list(f"{fund}_owner", f"{fund}_kind").annotate(Sum("amount")):
            gaps[owner, kind] += sign * amount
    for (owner, kind), gap in sorted(gaps.items()):
        if gap:
            yield f"the draws on the {kind} of {owner} differ from the books by {pesos(gap)}"


def default_faults() -> Iterator[str]:
    for default in Default.objects.all():
        if any(part.amount < 0 for part in waterfall.borne(default) + waterfall.advanced(default)):
            yield f"default {default} has given back more than it took"
        if default.state == Default.State.CLOSED and default.broker_claims.exists():
            yield f"default {default} is closed, but the broker is still owed"


def share_advance_faults() -> Iterator[str]:
    """What each share owes the capital is what the books moved, and no cash lies in a share that owes."""
    owed, booked = ShareAdvance.objects.owed(), Counter[str]()
    transfers = Transfer.objects.filter(posting__concept__in=("waterfall", REPAID), asset=CASH)
    for capital, share, sign in (("source", "target", 1), ("target", "source", -1)):
        rows = transfers.filter(**{f"{capital}_kind": Kind.CAPITAL, f"{share}_kind": Kind.CLEARING_FUND})
        for owner, amount in rows.values_list(f"{share}_owner").annotate(Sum("amount")):
            booked[owner] += sign * amount
    for owner in sorted({*owed, *booked}):
        left = owed.get(owner, 0)
        if left != booked[owner] or left < 0:
            yield f"{owner} owes the capital {pesos(left)}, and by the books {pesos(booked[owner])}"
        elif left and balance(Fund.CLEARING_FUND.account(owner)):
            yield f"the share of {owner} holds cash, but still owes the capital {pesos(left)}"
