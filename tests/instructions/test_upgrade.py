"""Withdrawals that an earlier release left under way."""

from importlib import import_module

import pytest
from django.apps import apps

from ccvportal.common.money import CASH
from ccvportal.custody.instructions import queries
from ccvportal.custody.instructions.replies import reject
from ccvportal.ledger.accounts import OUTSIDE, Account
from ccvportal.ledger.posting import Move, post
from guarantees.collateral.withdrawals import confirm_withdrawal
from guarantees.models import Fund
from tests import builders
from tests.corporate_actions.stage import MONDAY
from tests.instructions.stage import linked_market


@pytest.mark.article("413")
def test_they_carry_over_and_only_those_not_yet_instructed_are_ever_sent(sound_books):
    made = linked_market(depository_link="assumed")
    fund, outgoing, stamp = Fund.CONTRIBUTIONS.account("ALFA"), Account("ALFA", "outgoing"), made.stamp
    rows = [
        made["ALFA"].withdrawals.create(
            fund=fund.kind, asset=CASH, amount=amount, state=state, entered_at=stamp.at
        )
        for state, amount in (
            ("reserved", 1_00),
            ("instructed", 20_00),
            ("paid", 300_00),
            ("reserved", 4000_00),
        )
    ]
    post(stamp, "withdrawal", [Move(fund, outgoing, 4321_00)])
    post(stamp, "withdrawal_paid", [Move(outgoing, OUTSIDE, 300_00)])
    import_module("ccvportal.custody.migrations.0003_instructions").note_the_past(apps, None)
    import_module("guarantees.migrations.0004_instructions_for_withdrawals").carry_over(apps, None)

    carried = list(queries.open_instructions())
    assert [(row.state, row.amount, row.account) for row in carried] == [
        ("queued", 1_00, "ALFA-C"),
        ("sent", 20_00, "ALFA-C"),
        ("queued", 4000_00, "ALFA-C"),
    ]
    assert list(queries.ready_to_send(MONDAY)) == []
    confirm_withdrawal(stamp, rows[3], "IND-1")
    builders.parameters(depository_link="confirmed")
    assert list(queries.ready_to_send(MONDAY)) == carried[:1]
    reject(stamp, carried[1], "Closed account")
    assert made.has("ALFA", kind="contributions") == (10_000_000 - 1 - 300 - 4000) * 100
