import io
import zipfile
from datetime import date

import pytest
from django.core.exceptions import PermissionDenied
from django.core.files.base import ContentFile

from ccvportal.common import documents
from ccvportal.common.clock import Stamp, instant
from ccvportal.common.refusals import Refusal

pytestmark = pytest.mark.django_db
STAMP = Stamp(instant(date(2025, 1, 6)), "ana")
SHA256_OF_ABC = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad"


@pytest.fixture(autouse=True)
def media(settings, tmp_path):
    settings.MEDIA_ROOT = tmp_path
    return tmp_path


def archive(*parts):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as file:
        for part in parts:
            file.writestr(part, "<x/>")
    return content.getvalue()


def test_a_document_is_kept_under_its_hash_whatever_its_name(media):
    document = documents.store(STAMP, "..\\../año\r\n.txt", b"abc")
    assert (document.name, document.size, document.stored_by) == ("año.txt", 3, "ana")
    assert [path.name for path in media.rglob("*") if path.is_file()] == [SHA256_OF_ABC]


@pytest.mark.parametrize(
    ("name", "content"),
    [("a.PDF", b"%PDF-1.7"), ("a.xlsx", archive("xl/workbook.xml")), ("a.csv", "año,1\r\n".encode("cp1252"))],
    ids=["pdf", "xlsx", "csv"],
)
def test_accepted_types_come_back_as_they_went_in(name, content):
    assert documents.content_of(documents.store_upload(STAMP, ContentFile(content, name))) == content


@pytest.mark.parametrize(
    ("name", "content", "code"),
    [
        ("a.pdf", b"", "document_empty"),
        ("a.html", b"<html>", "bad_document_type"),
        ("a.pdf", b"<html>", "bad_document_type"),
        ("a.txt", b"MZ\x00\x01", "bad_document_type"),
        ("a.docx", b"PK not really", "bad_document_type"),
        ("a.xlsx", archive("xl/workbook.xml", "xl/vbaProject.bin"), "bad_document_type"),
    ],
    ids=["empty", "html", "renamed", "binary", "broken", "macros"],
)
def test_other_content_is_refused_and_leaves_nothing(name, content, code, media):
    with pytest.raises(Refusal) as refusal:
        documents.store(STAMP, name, content)
    assert refusal.value.code == code
    assert not list(media.iterdir())


def test_one_byte_past_the_limit_is_refused():
    with pytest.raises(Refusal) as refusal:
        documents.store_upload(STAMP, ContentFile(b"a" * (20 * 1024 * 1024 + 1), "a.txt"))
    assert refusal.value.code == "document_too_large"


def test_it_is_served_as_a_download_and_only_when_allowed():
    document = documents.store(STAMP, "a.txt", b"abc")
    response = documents.serve(document, allowed=True)
    assert b"".join(response.streaming_content) == b"abc"
    assert response["Content-Disposition"] == 'attachment; filename="a.txt"'
    with pytest.raises(PermissionDenied):
        documents.serve(document, allowed=False)


def test_a_copy_changed_on_disk_is_not_served(media):
    document = documents.store(STAMP, "a.txt", b"abc")
    next(media.rglob(SHA256_OF_ABC)).write_bytes(b"abd")
    with pytest.raises(Refusal) as refusal:
        documents.serve(document, allowed=True)
    assert refusal.value.code == "document_damaged"
