"""``ccv simulate depository``, as an operator uses it."""

import shlex
from contextlib import suppress
from io import StringIO

import pytest
from django.core.management import call_command

from ccvportal.common.moments import instant
from ccvportal.interchange.formats import values
from ccvportal.interchange.formats.incoming import read_file
from ccvportal.interchange.formats.iso15022.orders import instruction
from ccvportal.stand_ins.depository import store
from ccvportal.stand_ins.depository.desk import Desk
from ccvportal.stand_ins.depository.faults import Fault, Faults
from ccvportal.stand_ins.depository.folder import Gateway, books_in
from tests.processes import ccv
from tests.refusals import refusal_code
from tests.simulate.test_depository import DAY, LINK


@pytest.fixture
def say(tmp_path):
    def say(line):
        printed = StringIO()
        call_command("simulate", "depository", "--dir", tmp_path, *shlex.split(line), stdout=printed)
        return printed.getvalue()

    say("clock 2026-02-04T10:30")
    say("open 0101 CCV mxn=$1,000.50")
    say("open 99002 ALFA MXN=20 1_WALMEX_*=5,000")
    return say


def instruct(folder, name="first.fin"):
    order = values.Order("I1", "pay_out", "MXN", 50_025, "0101", "99002", DAY, instant(DAY))
    (folder / "out").mkdir(exist_ok=True)
    (folder / "out" / name).write_bytes(instruction(order, LINK)[1])


def kinds(folder):
    return [read_file(path.read_bytes())[0].kind for path in sorted((folder / "in").iterdir())]


def test_a_rehearsal(say, tmp_path):
    say("transfer 99002 0101 1_WALMEX_* 100 --reference R1")
    say("dividend 1_WALMEX_* 0.85")
    say("split 1_WALMEX_* 2:1")
    say("yield 0101 1.10")
    say("fee 0101 5.80")
    say("reverse R1")
    instruct(tmp_path)
    instruct(tmp_path, ".still-being-written")
    (tmp_path / "out" / "note.txt").write_text("hello")
    assert "note.txt cannot be read" in say("--once")
    assert kinds(tmp_path) == ["MT544", "MT910", "MT544", "MT910", "MT544", "MT296", "MT900"]
    assert [path.name for path in (tmp_path / "out").iterdir()] == [".still-being-written"]
    assert (tmp_path / "stand-in" / "unreadable" / "note.txt").read_text() == "hello"
    # 1,000.50 + 85.00 + 1.10 - 5.80 - 500.25
    assert say("books 0101").splitlines()[:3] == ["0101  CCV", "  100 1_WALMEX_*", "  $580.55"]
    assert "I1  done  0101 -> 99002  $500.25 of $500.25" in say("books --instructions")

    (clock := tmp_path / "clock").write_text("2026-02-05T00:00:00+00:00\n")
    assert "2026-02-04 18:00" in say(f"clock --follow {clock}")
    say("--once --standard iso20022")
    assert kinds(tmp_path)[-2:] == ["camt.053", "semt.002"]


def test_a_kill_at_any_point_repeats_at_most_a_message(say, tmp_path, monkeypatch):
    gateway, write = Gateway(tmp_path, Desk()), store.write_whole
    instruct(tmp_path)
    for survives in range(6):
        left = iter(range(survives))

        def dying(path, content, left=left):
            if next(left, None) is None:
                raise KeyboardInterrupt
            write(path, content)

        monkeypatch.setattr(store, "write_whole", dying)
        with suppress(KeyboardInterrupt):
            gateway.one_pass()
    assert set(kinds(tmp_path)) == {"MT296", "MT900"}
    instruct(tmp_path)
    monkeypatch.undo()
    gateway.one_pass()
    books = store.load(books_in(tmp_path))
    assert (books.held("0101", "MXN"), len(books.entries), books.outbox) == (50_025, 1, [])


def test_a_half_written_file_is_finished_later(say, tmp_path):
    say("transfer 99002 0101 MXN 1")
    gateway = Gateway(tmp_path, Desk(faults=Faults(chances={Fault.HALF_WRITE: 1})))
    gateway.one_pass()
    (file,) = (tmp_path / "in").iterdir()
    assert read_file(file.read_bytes())[0].truncated
    gateway.finish_files()
    assert kinds(tmp_path) == ["MT910"]


def test_bad_input_is_refused_and_changes_nothing(say, tmp_path):
    say("yield 0101 1")
    before = books_in(tmp_path).read_bytes()
    for line, code in {
        "open 01-01 BETA": "account_taken",
        "open 7/7 BETA": "bad_account",
        "open 77 BETA MXN=1 1_A_A": "bad_holding",
        "transfer 99002 0101 MXN 1,5": "bad_amount",
        "transfer 99002 0101 MXN 1.005": "bad_amount",
        "transfer 99002 0101 1_WALMEX_* 1.5": "bad_amount",
        "transfer 99002 0101 MXN 20.01": "not_covered",
        "transfer 99002 0101 MXN 1 --reference 'A B'": "bad_reference",
        "split 1_WALMEX_* 2": "bad_ratio",
        "clock 04/02/2026": "bad_instant",
        "clock 2026-02-04T10:29": "clock_backwards",
        "--once --faults dealy": "bad_fault",
        "--once --faults delay=2": "bad_fault",
        "--once --closes-at 25:00": "bad_time",
    }.items():
        assert refusal_code(say, line) == code, line
    assert books_in(tmp_path).read_bytes() == before


def test_damaged_books_end_the_process_with_a_message(tmp_path):
    books_in(tmp_path).parent.mkdir()
    books_in(tmp_path).write_text('{"accounts": {"1": {"number": 1}}}')
    run = ccv("simulate", "depository", cwd=tmp_path, CCV_DEPOSITORY_DIR=tmp_path)
    assert run.returncode == 2
    assert run.stderr == f"{books_in(tmp_path)} is not a file of the stand-in's books.\n"
    assert [path.name for path in tmp_path.iterdir()] == ["stand-in"]
