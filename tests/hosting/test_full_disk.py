import errno
import os
import sqlite3

import psycopg
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import OperationalError

from ccvportal.common import passing
from ccvportal.common.durable import is_disk_full
from ccvportal.hosting import troubles
from ccvportal.imports.models import Upload
from tests import builders
from tests.clients import api


def no_room(*_):
    raise OSError(errno.ENOSPC, "No space left on device")


@pytest.mark.django_db
def test_an_upload_with_no_room_is_refused_leaves_nothing_and_can_be_sent_again(
    monkeypatch, settings, tmp_path
):
    settings.MEDIA_ROOT = tmp_path
    staff = api(builders.user("olga", "operations"))
    staff.raise_request_exception = False

    def send():
        file = SimpleUploadedFile("s.csv", b"security,market\n1_ACME_A,domestic\n")
        sent = {"kind": "securities", "file": file}
        return staff.post("/api/v1/uploads/new/", sent, format="multipart", HTTP_IDEMPOTENCY_KEY="one")

    with monkeypatch.context() as full:
        full.setattr(os, "fsync", no_room)
        answer = send()
    assert (answer.status_code, answer.json()["code"]) == (507, "disk_full")
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == []
    assert not Upload.objects.exists()
    assert (send().status_code, Upload.objects.count()) == (200, 1)


def test_a_full_database_is_known_for_what_it_is(tmp_path):
    database = sqlite3.connect(tmp_path / "small")
    database.executescript("CREATE TABLE t (c); PRAGMA max_page_count = 2")
    with pytest.raises(sqlite3.OperationalError) as full:
        database.execute("INSERT INTO t VALUES (zeroblob(100000))")
    database.close()
    causes = {full.value: True, psycopg.errors.DiskFull(): True, psycopg.errors.AdminShutdown(): False}
    for cause, expected in causes.items():
        error = OperationalError()
        error.__cause__ = cause
        assert is_disk_full(error) == expected


@pytest.mark.parametrize(
    ("number", "expected"),
    [(errno.ENOSPC, True), (errno.EDQUOT, True), (errno.EFBIG, True), (errno.EACCES, False)],
)
def test_a_quota_and_a_limit_on_a_files_size_are_a_lack_of_room_too(number, expected):
    assert is_disk_full(OSError(number, os.strerror(number))) == expected


def test_requests_are_still_counted_with_no_room_for_the_count(monkeypatch):
    monkeypatch.setattr(passing, "_retry_at", 0.0)
    monkeypatch.setattr(passing.caches["default"], "incr", no_room)
    assert [passing.count("no-room", 60) for _request in range(3)] == [1, 2, 3]


@pytest.mark.django_db
@pytest.mark.parametrize(("free", "texts"), [(10**9, []), (250_000_000, ["250 MB"])])
def test_staff_hear_before_the_disk_is_full(monkeypatch, free, texts):
    monkeypatch.setattr(troubles, "free_bytes", lambda: free)
    assert [each.text.partition("only ")[2][:6] for each in troubles.low_disk()] == texts
