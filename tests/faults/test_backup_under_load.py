import sqlite3
from contextlib import closing

import pytest

from ccvportal.hosting.backups import tables
from ccvportal.hosting.backups.writing import back_up
from tests.faults.racing import in_background
from tests.processes import ccv
from tests.small_market import TUESDAY, Market


@pytest.mark.slow
@pytest.mark.django_db(transaction=True)
def test_a_backup_is_of_one_instant_and_holds_up_no_writer(tmp_path, monkeypatch):
    market = Market("ALFA", "BETA")
    market.trade("ALFA", "BETA", 100, 10)
    market.deliver("ALFA", 40)
    market.pay_in("BETA", 1000)
    market.run(f"{TUESDAY} 08:30")
    dump, written = tables.dump, []

    def dump_after_a_payment(model, target):
        if model._meta.app_label in ("common", "ledger", "settlement"):
            written.append(in_background(lambda: market.pay_in("BETA", 1), lambda _: None).result())
        return dump(model, target)

    monkeypatch.setattr(tables, "dump", dump_after_a_payment)
    back_up(tmp_path / "busy.zip")
    assert market.has("BETA") == 600_00 + len(written) * 100 > 600_00

    restore = ccv("restore", tmp_path / "busy.zip", "--data", tmp_path / "restored")
    assert restore.returncode == 0, restore.stderr
    with closing(sqlite3.connect(tmp_path / "restored" / "ccv.sqlite3")) as copy:
        held = "SELECT asset, amount FROM ledger_balance WHERE owner = 'BETA' AND kind = 'settlement'"
        assert dict(copy.execute(held)) == {"MXN": 600_00, "1_ACME_A": 40}
