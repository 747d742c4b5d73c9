"""Requests that version 1.0.0 stored as a form and a path.

Version 1.0.0 wrote both files in `stored_by_1_0_0`: a backup, and each request as its API showed it.
"""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from tests.processes import ROOT, ccv, environment

STORED = Path(__file__).with_name("stored_by_1_0_0")
REQUESTS = json.loads((STORED / "requests.json").read_text())

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def upgraded(tmp_path_factory):
    variables = {"CCV_DATA_DIR": tmp_path_factory.mktemp("restored")}
    restored = ccv("restore", STORED / "backup.zip", **variables)
    assert restored.returncode == 0, restored.stderr
    command = [sys.executable, "-m", "tests.approvals.after_upgrade", STORED / "requests.json"]
    settings = environment(DJANGO_SETTINGS_MODULE="ccvportal.settings", **variables)
    return json.loads(subprocess.check_output(command, env=settings, cwd=ROOT))


def test_waiting_and_decided_requests_read_as_they_did(upgraded):
    # 1.0.0 showed an outcome in its approver's language. It is now in the reader's.
    in_english = {"outcome": "Withdrawal 1 is accepted: $10.00 is reserved for payment."}
    for name, request in (REQUESTS | {"approved": REQUESTS["approved"] | in_english}).items():
        assert {key: upgraded["read"][name][key] for key in request} == request


def test_the_approver_is_shown_a_preview_and_the_link_to_the_subject(upgraded):
    pages = upgraded["pages"]
    assert "Most that can leave the" in pages["withdrawal"]
    assert 'href="/securities/1_ACME_A/detail/"' in pages["haircut"]
    assert 'href="/securities/1_ACME_A/detail/"' in pages["declined"]
    assert "method.pdf" in pages["method"]
    for name, request in REQUESTS.items():
        assert ("Approve and carry out" in pages[name]) == (request["state"] == "waiting"), name


def test_waiting_requests_are_approved_or_declined_and_run_in_their_requesters_name(upgraded):
    approved = dict.fromkeys(["approved", "withdrawal", "haircut", "method", "orders"], "approved")
    assert upgraded["states"] == {**approved, "declined": "declined", "pool": "declined"}
    assert upgraded["effects"] == {
        "withdrawals": [["ALFA", 10_00], ["ALFA", 250_00]],
        "haircuts": [[125_000, "rita"]],
        "methods": [["method.pdf", "oscar"]],
        "sweep": True,
        "pool": 0,
    }


def test_they_show_the_agent_and_the_amount_that_were_typed(upgraded):
    shown = {name: (each["concerns"], each["amount"]) for name, each in upgraded["read"].items()}
    assert (shown["withdrawal"], shown["haircut"]) == (("ALFA", "250.00"), (None, None))
