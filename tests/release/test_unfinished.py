"""A demo that 1.0.0 left in the middle of its business is upgraded, and that business is finished.

`unfinished/leave.py` says what was left, and `unfinished/finish.py` what is done after the upgrade.
CI migrates the small data folder stored there. The soak has 1.0.0 make its whole demo, upgrades it in all
four ways, opens every role's pages, and runs the timetable on for three days.
"""

import json
import subprocess
import sys
from contextlib import ExitStack
from decimal import Decimal
from pathlib import Path

import pytest

from tests.environment import soak
from tests.processes import ROOT, ccv, environment
from tests.release.first_release import install_release
from tests.release.folders import unpack
from tests.release.unfinished.make import make
from tests.servers import scratch_database

pytestmark = pytest.mark.slow

STORED = Path(__file__).with_name("unfinished")
WHOLE = [
    soak("migrate on SQLite"),
    soak("restore to SQLite"),
    pytest.param("migrate on PostgreSQL", marks=[pytest.mark.soak, pytest.mark.postgres]),
    pytest.param("restore to PostgreSQL", marks=[pytest.mark.soak, pytest.mark.postgres]),
]
OUTSIDE, FUND, OUTGOING = "CCV outside", "AHUEHUETE contributions", "AHUEHUETE outgoing"
MANGO = "1_MANGO_A"
OTHERS = ["AHUEHUETE", "CEIBA", "ENCINO", "JACARANDA", "MEZQUITE", "OYAMEL", "PIRUL", "SABINO"]
BROKERS_SALES = 1_800_000_00
ADVANCED = 100_000_00, 20_000_00


def centavos(pesos):
    return int(Decimal(pesos) * 100)


def move(source, target, amount, asset="MXN"):
    return {f"{source} {asset}": -amount, f"{target} {asset}": amount}


def succeeds(run):
    assert run.returncode == 0, run.stderr


@pytest.fixture(scope="module")
def whole_demo(tmp_path_factory):
    """The `ccv` of 1.0.0, and the folder of what it stored."""
    program, folder = install_release(tmp_path_factory.mktemp("release")), tmp_path_factory.mktemp("stored")
    make(program, folder, whole=True)
    return program, folder


@pytest.fixture(scope="module", params=[*WHOLE, "small"])
def seen(request, tmp_path_factory):
    way, whole = request.param, request.param != "small"
    old_ccv, stored = request.getfixturevalue("whole_demo") if whole else (None, STORED)
    variables = {"CCV_DATA_DIR": tmp_path_factory.mktemp("data"), "CCV_DEMO": "true"}
    with ExitStack() as stack:
        if way.endswith("PostgreSQL"):
            server = request.getfixturevalue("postgres_server")
            variables["DATABASE_URL"] = stack.enter_context(scratch_database(server))
        if way.startswith("restore"):
            succeeds(ccv("restore", stored / "backup.zip", **variables))
        else:
            if way.endswith("PostgreSQL"):
                succeeds(ccv("restore", stored / "backup.zip", program=old_ccv, **variables))
            else:
                unpack(stored / "data.tar.xz", variables["CCV_DATA_DIR"])
            succeeds(ccv("migrate", "--skip-checks", **variables))
        finish = ["-m", "tests.release.unfinished.finish", stored / "left.json", *["--whole"] * whole]
        settings = environment(DJANGO_SETTINGS_MODULE="ccvportal.settings", **variables)
        found = json.loads(subprocess.check_output([sys.executable, *finish], env=settings, cwd=ROOT))
        succeeds(ccv("verify", **variables))
    return found


def test_every_request_is_offered_to_its_approver_and_decided(seen):
    requests = dict(seen["requests"])
    # Its advice was assigned a moment before, so its page offers no approval.
    assert requests.pop("return") == [False, "declined"]
    assert requests.pop("general call") == [True, "declined"]
    assert list(requests.values()) == [[True, "approved"]] * 46


def test_each_approval_moves_what_was_asked_and_the_others_nothing(seen):
    moved = {name: seen["moved"][name] for name in seen["requests"] if name != "waterfall"}
    assert {name: changes for name, changes in moved.items() if changes} == {
        "withdraw cash": move(FUND, OUTGOING, 1_000_01),
        "withdraw shares": move(FUND, OUTGOING, 50, MANGO),
        "withdrawal failed": move(OUTGOING, FUND, 5_000_00),
        "paid another way": move(OUTGOING, OUTSIDE, 6_000_00),
        "confirm deposit": move(OUTSIDE, FUND, 700_07),
        "deposit advice": move(OUTSIDE, "PIRUL contributions", 800_08),
        "advice": move(OUTSIDE, "OYAMEL settlement", 900_09),
        "pool": move(OUTSIDE, "CCV pool", 1_100_11),
        "own cash": move(OUTSIDE, "CCV reserve", 1_200_12),
        "assign": move("CCV suspense", "ENCINO contributions", 250_000_00),
        "waive": move("CCV reserve", "MEZQUITE contributions", centavos(seen["penalty"])),
        "pay out": move("AHUEHUETE settlement", OUTSIDE, 1_400_14),
        "advance": move("HUIZACHE contributions", "HUIZACHE settlement", ADVANCED[1]),
    }


def test_what_moves_nothing_takes_effect_as_it_was_entered(seen):
    assert seen["terms"] == {
        "parameters": ["45", "0.25", "4"],
        "haircut": 300_000,
        "after the 19th": "2026-02-23",
        "orders": [False, True, False],
        "limits": [["PIRUL", 25_000_000_00], ["COPAL", 6_000_000_00]],
        "suspended": ["COPAL", "HUIZACHE"],
        "method": "método.pdf",
        "listed": ["1_NUEVA2_A", "1_NUEVA3_A", "1_NUEVA4_A"],
    }
    assert seen["uploads"] == ["loaded"] * 4


def test_withdrawals_under_way_get_their_instructions_and_are_paid_or_returned(seen):
    cash, shares = "990020001", "990020002"
    assert seen["instructions"] == {
        "2000.00": ["queued", cash],
        "3000.00": ["sent", cash],
        "400": ["sent", shares],
        "9000.00": ["queued", cash],
        "1000.01": ["queued", cash],
        "50": ["queued", shares],
    }
    paid = move(OUTGOING, OUTSIDE, 2_000_00 + 3_000_00 + 9_000_00)
    assert seen["moved"]["withdrawals"] == paid | move(OUTGOING, FUND, 400, MANGO)
    # Read with a token that 1.0.0 issued.
    assert seen["withdrawals"] == [
        *["paid"] * 3,
        "failed",
        "failed",
        "paid",
        "paid",
        "failed",
        "paid",
        *["reserved"] * 2,
    ]


def loss_of(seen):
    """The purchase, the loss, and the part of it that the defaulter's own funds do not meet."""
    trade, opening = seen["unpaid"][0], seen["opening"]
    purchase = trade["quantity"] * centavos(trade["price"])
    own = opening["HUIZACHE contributions MXN"] + ADVANCED[0] + opening["HUIZACHE clearing_fund MXN"]
    return purchase, purchase - BROKERS_SALES, purchase - BROKERS_SALES - own


def test_the_waterfall_takes_the_defaulters_funds_and_then_the_others_in_equal_parts(seen):
    purchase, _loss, mutual = loss_of(seen)
    part, odd_centavos = divmod(mutual, len(OTHERS))
    assert part > 0
    assert seen["moved"]["waterfall"] == {
        "CCV outside MXN": -BROKERS_SALES,
        "HUIZACHE settlement MXN": purchase - sum(ADVANCED),
        "HUIZACHE contributions MXN": -(seen["opening"]["HUIZACHE contributions MXN"] - ADVANCED[1]),
        "HUIZACHE clearing_fund MXN": -1_000_000_00,
        **{f"{code} clearing_fund MXN": -part - (place < odd_centavos) for place, code in enumerate(OTHERS)},
    }


@pytest.mark.parametrize("seen", WHOLE, indirect=True)
def test_by_monday_the_default_is_closed_and_nothing_is_under_way(seen):
    later, (_purchase, loss, mutual) = seen["later"], loss_of(seen)
    assert later["failed steps"] == []
    assert [side["state"] for side in later["unpaid"]] == ["settled", "settled"]
    repaid = {f"{code} clearing_fund MXN": 1_000_00 for code in OTHERS}
    assert seen["moved"]["recovery"] == {"CCV outside MXN": -8_000_00, **repaid}
    default = later["default"]
    assert default["state"] == "closed"
    assert centavos(default["borne"]) == loss - 8_000_00
    assert centavos(default["borne_by_others"]) == mutual - 8_000_00
    assert set(later["withdrawals"]) == {"paid", "failed"}
    assert later["actions"] == ["cancelled", "applied", "applied"]
    # Of 8,000 pledged shares, 50 were withdrawn and twice 100 substituted. Each earns 0.50.
    assert later["balances"][f"{FUND} {MANGO}"] == 7_750
    assert later["dividends"] == [["AHUEHUETE", 3_875_00]]


@pytest.mark.parametrize("seen", WHOLE, indirect=True)
def test_every_role_opens_its_pages(seen):
    assert len(seen["pages"]) >= 14
    for pages in (seen["pages"], seen["later"]["pages"]):
        assert min(pages["agente"], pages["operador"]) > 100
