"""The queue of an installation without Redis, such as the demo."""

from pathlib import Path
from queue import Empty

import pytest
from kombu import Connection

from ccvportal.hosting.file_queue import Transport


@pytest.fixture
def ends(tmp_path):
    """The sender's and the worker's connections to one queue."""
    options = {"transport": Transport, "transport_options": {"folder": str(tmp_path)}}
    with Connection(**options) as beat, Connection(**options) as worker:
        yield beat.SimpleQueue("ticks", no_ack=True), worker.SimpleQueue("ticks", no_ack=True)


def test_a_worker_does_not_see_a_message_until_it_is_whole(ends, monkeypatch):
    (beat, worker), write, looks = ends, Path.write_text, []

    def in_two_halves(path, text, **options):
        write(path, text[:20], **options)
        with pytest.raises(Empty):
            worker.get_nowait()
        looks.append(path.exists())
        write(path, text, **options)

    monkeypatch.setattr(Path, "write_text", in_two_halves)
    beat.put({"tick": 1})
    assert (looks, worker.get_nowait().payload) == ([True], {"tick": 1})


@pytest.mark.parametrize("damage", [b"", b'{"body": "ey', b"\xff\x00"])
def test_a_damaged_message_is_dropped_and_the_rest_come_once_in_order(ends, tmp_path, damage):
    beat, worker = ends
    (tmp_path / "0_cut.ticks.msg").write_bytes(damage)
    for number in range(3):
        beat.put(number)
    assert [worker.get_nowait().payload for _ in range(3)] == [0, 1, 2]
    assert list(tmp_path.iterdir()) == []
