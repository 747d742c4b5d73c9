"""Cutting many reports into parts, each for a transaction, so that none is parted from one that it needs."""

from collections.abc import Sequence

from ccvportal.common.packing import linked, packed
from ccvportal.files.kinds import CANCEL, CORRECT
from ccvportal.files.trade_reports import NEW, TOTALS, Report

REPORTS_A_PART = 3000
# A cancellation or a correction is a service of its own.
AMENDMENT_COUNTS_AS = 30


def _ids(report: Report) -> list[object]:
    """What a report shares with any that its outcome depends on. A correction's halves may share no id."""
    texts = (
        *report.ids.values(),
        *report.earlier.values(),
        *([] if report.folio is None else [report.folio]),
    )
    ids: list[object] = [str(text).lstrip("0") for text in texts]
    return [*ids, None] if report.action == CORRECT and report.is_half else ids


def parts_of(reports: Sequence[Report]) -> list[list[int]]:
    """The places in each part. As in one transaction, new trades go first, and control totals last."""

    def stage(group: list[int]) -> int:
        actions = {reports[place].action for place in group}
        return 0 if NEW in actions else 2 if TOTALS in actions else 1

    groups = sorted(linked([_ids(report) for report in reports]), key=stage)
    costs = (
        sum(AMENDMENT_COUNTS_AS if reports[n].action in (CANCEL, CORRECT) else 1 for n in g) for g in groups
    )
    return [sorted(part) for part in packed(zip(groups, costs, strict=True), REPORTS_A_PART)]
