"""The commands about fines and infractions."""

from tests.approvals.previews.stage import WHY
from tests.cases.court import TO_SERVED, Court
from tests.corporate_actions.stage import FRIDAY


def sanctions(sees, _monkeypatch):
    """A fine of 50 days at 278.80."""
    court = Court().open("603.I").run(TO_SERVED)
    paid = court.do("officer", "record_payment", amount=1_394_00, reference="R1")
    undone = court.case, paid.number, WHY
    sees("sanctions.reverse_payment", *undone, of="ALFA", stake="$1,394.00", shown="$12,546.00 → $13,940.00")
    sees(
        "sanctions.add_infraction",
        "Norma 1",
        "Falta",
        "B",
        50,
        100,
        FRIDAY,
        shown=["$13,940.00", "$27,880.00"],
    )
