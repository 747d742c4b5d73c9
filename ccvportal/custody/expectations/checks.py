"""What ``ccv verify`` checks of expectations."""

from collections import Counter
from collections.abc import Iterator

from django.db.models import Q, Sum

from ccvportal.custody.models import Expectation
from ccvportal.ledger.accounts import Kind
from ccvportal.ledger.models import Transfer


def expectation_faults() -> Iterator[str]:
    """A posting's expectations are all that it brought in, and each is fulfilled or still awaited."""
    gaps: Counter[tuple[int, str, str]] = Counter()
    for row in Expectation.objects.annotate(fulfilled=Sum("fulfilments__amount", default=0)).iterator():
        gaps[row.posting_id, row.account, row.asset] += row.amount
        within = 0 <= row.outstanding / row.amount <= 1 if row.amount else False
        is_open = row.state == Expectation.State.OPEN
        if row.fulfilled + row.outstanding != row.amount or not within or is_open != bool(row.outstanding):
            yield f"what is awaited of {row} does not follow from its matches"
    crossing = Transfer.objects.filter(
        Q(source_kind=Kind.OUTSIDE) | Q(target_kind=Kind.OUTSIDE),
        posting__in=Expectation.objects.values("posting"),
    )
    for posting, source, target, asset, amount in crossing.values_list(
        "posting", "source_kind", "target_kind", "asset", "amount"
    ):
        inward = source == Kind.OUTSIDE
        gaps[posting, target if inward else source, asset] -= amount if inward else -amount
    for posting in sorted({key[0] for key, gap in gaps.items() if gap}):
        yield f"{Expectation(posting_id=posting)} differs from what its posting brought in"
