"""``ccv verify`` against someone who has the database's password and takes the triggers off first."""

import pytest
from django.core.management import call_command
from django.db import connection

from ccvportal.common.triggers import drop_triggers, install_triggers
from tests import builders

pytestmark = pytest.mark.django_db

BETA_POSTING = "(SELECT max(id) FROM ledger_posting)"
LAST_ENTRY = "(SELECT max(sequence) FROM common_auditentry)"
CHANGES = {
    "a balance": (["UPDATE ledger_balance SET amount = amount + 1 WHERE owner = 'ALFA'"], "balance of ALFA"),
    "a balance removed": (["DELETE FROM ledger_balance WHERE owner = 'ALFA'"], "balance of ALFA"),
    "an amount": (["UPDATE ledger_transfer SET amount = 1 WHERE target_owner = 'ALFA'"], "match its hash"),
    "an amount, with the balances to match": (
        [
            "UPDATE ledger_transfer SET amount = amount + 1 WHERE target_owner = 'ALFA'",
            "UPDATE ledger_balance SET amount = amount + 1 WHERE owner = 'ALFA'",
            "UPDATE ledger_balance SET amount = amount - 1 WHERE kind = 'outside'",
        ],
        "match its hash",
    ),
    "a posting's date": (["UPDATE ledger_posting SET date = '2025-01-02'"], "differs from the audit chain"),
    "a posting removed, with the balances to match": (
        [
            "DELETE FROM ledger_transfer WHERE target_owner = 'BETA'",
            f"DELETE FROM ledger_posting WHERE id = {BETA_POSTING}",
            "UPDATE ledger_balance SET amount = 0 WHERE owner = 'BETA'",
            "UPDATE ledger_balance SET amount = amount + 20000 WHERE kind = 'outside'",
        ],
        "not in the books",
    ),
    "who did it": (["UPDATE common_auditentry SET actor = 'nobody' WHERE sequence = 2"], "audit entry 2"),
    "an audit row removed": (["DELETE FROM common_auditentry WHERE sequence = 2"], "are missing"),
    "the last audit row removed": (
        [f"DELETE FROM common_auditentry WHERE sequence = {LAST_ENTRY}"],
        "its head",
    ),
}


@pytest.fixture(autouse=True)
def _sound_books():
    builders.credit(builders.agent("ALFA"), "contributions", 100)
    builders.credit(builders.agent("BETA"), "contributions", 200)
    call_command("verify")
    # PostgreSQL will not alter a table whose deferred constraints are still to be checked.
    connection.check_constraints()


@pytest.mark.parametrize("change", CHANGES)
def test_verify_names_what_was_changed(change, capsys):
    statements, fault = CHANGES[change]
    drop_triggers()
    with connection.cursor() as cursor:
        for statement in statements:
            cursor.execute(statement)
    install_triggers()
    with pytest.raises(SystemExit, match="1"):
        call_command("verify")
    assert fault in capsys.readouterr().err


def test_verify_notices_that_the_triggers_are_gone(capsys):
    drop_triggers()
    with pytest.raises(SystemExit, match="1"):
        call_command("verify")
    assert "ledger_transfer has lost its append-only trigger" in capsys.readouterr().err
