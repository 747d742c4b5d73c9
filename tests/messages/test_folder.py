import errno
import fcntl
import os
import time

import pytest

from ccvportal.custody.instructions import replies
from ccvportal.interchange.depository.messages import folder, sending
from ccvportal.interchange.depository.messages.folder import exchange
from ccvportal.interchange.models import Message
from tests.messages import samples as say


def put(path, content, age=5):
    path.write_bytes(content)
    os.utime(path, (time.time() - age,) * 2)


def killed(*_given):
    raise KeyboardInterrupt


def test_what_is_written_survives_a_kill_and_two_workers_never_both_work(
    market, tmp_path, monkeypatch, django_assert_max_num_queries
):
    first, second = market.pay(200), market.pay(50)
    with (tmp_path / ".lock").open("w") as other_worker:
        fcntl.flock(other_worker, fcntl.LOCK_EX)
        assert exchange(tmp_path) == ([], [])
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):  # noqa: PT012
        patch.setattr(folder, "_write_all", killed)
        exchange(tmp_path)
    assert list((tmp_path / "out").iterdir()) == []
    replies.cancel(market.stamp, second, "A mistake")
    exchange(tmp_path)
    assert {path.name for path in (tmp_path / "out").iterdir()} == {
        f"{first}-1.fin",
        f"C{second.reference[1:]}-1.fin",
    }
    assert (tmp_path / f"out/{first}-1.fin").read_bytes() == Message.objects.first().content
    monkeypatch.setattr(sending, "_write", killed)
    with django_assert_max_num_queries(12) as asked:
        assert exchange(tmp_path) == ([], [])
    assert asked
    assert all(query["sql"].startswith(("SELECT", "EXECUTE select_")) for query in asked)


def test_a_full_disk_leaves_no_part_of_a_message_and_it_goes_later(market, tmp_path, monkeypatch):
    def no_room(_file):
        raise OSError(errno.ENOSPC, "No space left on device")

    cash = market.pay(200)
    with monkeypatch.context() as full, pytest.raises(OSError, match="No space"):  # noqa: PT012
        full.setattr(os, "fsync", no_room)
        exchange(tmp_path)
    assert [path.name for path in tmp_path.rglob("*") if path.is_file()] == [".lock"]
    assert [message.file_name for message in exchange(tmp_path).sent] == [f"{cash}-1.fin"]


@pytest.mark.parametrize("error", [86_400, -86_400])
def test_a_workers_wrong_clock_neither_holds_a_file_back_nor_gives_up_on_half_of_one(
    market, tmp_path, monkeypatch, error
):
    cash, inbox, true_time = market.pay(200), tmp_path / "in", time.time
    exchange(tmp_path)
    put(inbox / "whole", say.mt296(cash, "/ACCP/"))
    put(inbox / "half", say.mt9x0("900", cash, "200,")[:-9])
    monkeypatch.setattr(time, "time", lambda: true_time() + error)
    assert [one.state for one in exchange(tmp_path).received] == ["applied"]
    assert [path.name for path in inbox.iterdir()] == ["half"]


def test_a_file_is_read_when_it_is_whole_and_removed_when_it_has_counted(market, tmp_path, monkeypatch):
    cash, inbox = market.pay(200), tmp_path / "in"
    exchange(tmp_path)
    whole = say.mt296(cash, "/ACCP/") + say.mt9x0("900", cash, "200,")
    put(inbox / "half", whole[:-9])
    put(inbox / "growing", whole, age=-60)
    put(inbox / "upload.PART", whole)
    put(tmp_path / "elsewhere", whole)
    (inbox / "link").symlink_to(tmp_path / "elsewhere")
    (inbox / "folder").mkdir()
    os.mkfifo(inbox / "pipe")
    assert exchange(tmp_path, quiet_seconds=4).received == []

    (inbox / "growing").unlink()
    put(inbox / "half", whole)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):  # noqa: PT012
        patch.setattr(folder, "_remove", killed)
        exchange(tmp_path)
    put(inbox / os.fsdecode(b"odd\xff\n" + b"x" * 240), whole[:30], age=700)
    assert [one.state for one in exchange(tmp_path).received] == ["unreadable", "repeated", "repeated"]
    cash.refresh_from_db()
    assert (cash.state, Message.objects.last().content) == ("confirmed", whole[:30])
    assert {path.name for path in inbox.iterdir()} == {"upload.PART", "link", "folder", "pipe"}

    # A file that takes the name of one that is being applied is not removed in its place.
    put(inbox / "same", whole)
    receive, newer = folder.receive, say.mt9x0("910", "NONREF", "1,")
    with monkeypatch.context() as patch:
        patch.setattr(folder, "receive", lambda *given: (put(inbox / "same", newer), receive(*given))[1])
        exchange(tmp_path)
    assert [one.message.content for one in exchange(tmp_path).received] == [newer]

    (inbox / "huge").write_bytes(huge := b"x" * (folder.MOST_BYTES + 1))
    ((message, state),) = exchange(tmp_path, quiet_seconds=0).received
    assert (state, len(message.content), (inbox / "huge").exists()) == ("unreadable", 64 * 1024, False)
    assert [path.stat().st_size for path in (tmp_path / "too-large").iterdir()] == [len(huge)]
