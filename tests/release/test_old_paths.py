"""A release's modules, names and stored messages are all still there."""

import inspect
import subprocess
import sys
import warnings
from dataclasses import replace
from importlib import import_module

import pytest

from ccvportal.common.clock import stamp_now
from ccvportal.ledger.accounts import POOL
from ccvportal.operations.timetable.step import Phase
from scripts.catalogs import merged
from settlement.cycles.rules.deliveries import Fill
from settlement.cycles.rules.queues import QueuedBalance
from tests.processes import ROOT, environment
from tests.release.keep import SOURCES, load

each_release = pytest.mark.parametrize("kept", sorted(SOURCES.iterdir()), ids=lambda file: file.name)
# Type aliases and constants that only their own module read, and that nothing has replaced.
GONE = {
    "ccvportal.files.fix_trades.AMENDMENTS",
    "ccvportal.files.fix_trades.FIRMS",
    "ccvportal.files.fix_trades.FOLIOS",
    "ccvportal.operations.reports.clearing.Dated",
    "ccvportal.operations.reports.clearing.Row",
    "ccvportal.web.api.inputs.PYTHON_TYPES",
    "settlement.outlook.Entry",
    "settlement.outlook.Key",
    "settlement.pay_outs.SETTLER",
    "settlement.penalties.accrual.Parts",
}


def takes(function, in_order, by_name):
    """Whether a call with the release's arguments, by place and by name, is still a whole call."""
    signature = inspect.signature(function)
    places = list(signature.parameters)[: len(in_order)]
    try:
        signature.bind(*in_order, **dict.fromkeys(by_name))
    except TypeError:
        return False
    return places == in_order


def lost_from(modules):
    for path, names in modules.items():
        package, _dot, part = path.rpartition(".")
        try:
            # This is `from package import part`, which takes another way than `import package.part`.
            module = getattr(__import__(package, fromlist=[part]), part) if package else import_module(path)
            assert module is import_module(path), path
        except (ImportError, AttributeError):
            yield path
            continue
        for name, (in_order, by_name) in names.items():
            if not hasattr(module, name):
                yield f"{path}.{name}"
            elif in_order is not None and inspect.isfunction(function := getattr(module, name)):
                yield from () if takes(function, in_order, by_name) else [f"{path}.{name}()"]


@each_release
def test_every_module_and_name_is_found_by_its_old_path(kept):
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        assert set(lost_from(load(kept)["modules"])) - GONE == set()


@each_release
def test_a_message_that_a_notice_may_hold_keeps_its_spanish(kept):
    translated = {(entry.msgctxt or "", entry.msgid) for entry in merged()}
    assert [message for message in load(kept)["messages"] if tuple(message) not in translated] == []


def test_a_lost_name_and_a_changed_argument_are_seen():
    modules = {
        "settlement.nothing": {},
        "ccvportal.common.money": {"nothing": [None, None], "cost": [["price", "quantity"], []]},
    }
    assert list(lost_from(modules)) == [
        "settlement.nothing",
        "ccvportal.common.money.nothing",
        "ccvportal.common.money.cost()",
    ]


def test_a_renamed_attribute_is_read_and_set_by_its_old_name():
    balance = QueuedBalance(account=1, cash_account=POOL, amount=500, rank=())
    balance.done = 200
    with pytest.warns(DeprecationWarning, match="done has moved to settled"):
        assert (balance.done, balance.left) == (200, 300)


def test_a_class_takes_the_old_names_of_its_fields_and_an_enum_keeps_its_members():
    with pytest.warns(DeprecationWarning, match="has moved to"):  # noqa: PT031
        balance = QueuedBalance(account=1, wallet=POOL, amount=500, rank=(), done=200)
        assert (balance.cash_account, balance.left, replace(balance, done=450).left) == (POOL, 300, 50)
        assert Fill(leg="net", shares=2, amount=3) == ("net", 2, 3)
        assert Phase.PENALTIES == 600


@pytest.mark.django_db
def test_two_functions_that_shared_a_name_keep_their_own_answers():
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        assert import_module("guarantees.standing").unpaid_charges() == {}
        assert import_module("ccvportal.operations.collateral").credit_yield(stamp_now("ana")) == {"days": 0}


OLD_PROGRAM = """
import django, warnings
django.setup()
with warnings.catch_warnings(record=True, action="always") as seen:
    import settlement.cycles.netting as new
    from settlement import netting
    import settlement.cycles.rules.cycle
    from settlement.rules import cycle
    assert cycle.Passes is cycle.SettlementInTurn
    from settlement.rules.nets import Net
    from guarantees.calls import CallBook
assert netting is new
print(*(f"{each.category.__name__} {each.filename}: {each.message}" for each in seen), sep="\\n")
"""


@pytest.mark.slow
def test_an_old_path_gives_the_same_module_and_warns_the_line_that_used_it(tmp_path):
    settings = environment(DJANGO_SETTINGS_MODULE="ccvportal.settings", CCV_DATA_DIR=tmp_path)
    said = subprocess.check_output([sys.executable, "-c", OLD_PROGRAM], env=settings, cwd=ROOT, text=True)
    assert set(said.splitlines()) == {
        f"DeprecationWarning <string>: {old} has moved to {new}"
        for old, new in [
            ("settlement.netting", "settlement.cycles.netting"),
            ("settlement.rules", "settlement.cycles.rules"),
            ("settlement.rules.cycle.Passes", "settlement.cycles.rules.cycle.SettlementInTurn"),
            ("settlement.rules.nets", "settlement.cycles.rules.nets"),
            ("guarantees.calls.CallBook", "guarantees.calls.call_book.CallBook"),
        ]
    }
