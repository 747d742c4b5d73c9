"""From a path or an upload to the bytes of one file, within the limits on size."""

import gzip
import io
import zipfile
import zlib
from pathlib import Path, PurePosixPath

from django.utils.translation import gettext as _

from ccvportal.files import limits
from ccvportal.files.sheet import Unreadable

GZIP, ZIP, OLD_WORKBOOK = b"\x1f\x8b", b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
# Byte-order marks and white space, in UTF-8 or UTF-16.
BEFORE_XML = b"\xef\xbb\xbf\xff\xfe\0 \t\r\n"
WORKBOOK_PARTS = {"[Content_Types].xml", "content.xml"}
# zipfile raises RuntimeError for a password, and ValueError for a bad offset or name.
DAMAGE = (OSError, EOFError, ValueError, RuntimeError, zlib.error, zipfile.BadZipFile)


def is_workbook(content: bytes) -> bool:
    return content.startswith((ZIP, OLD_WORKBOOK))


def unpack(source: Path | bytes) -> bytes:
    """The file itself, or the one inside a gzip or zip archive. A workbook stays as it is."""
    return _files(source, several=False)[0]


def unpack_messages(source: Path | bytes) -> list[bytes]:
    """The same; or every file of a zip archive of XML messages, as a bank's download is, by name."""
    contents = _files(source, several=True)
    if contents[1:] and not all(content.lstrip(BEFORE_XML).startswith(b"<") for content in contents):
        raise Unreadable(_("The archive must hold exactly one file, or only XML messages."))
    return contents


def _files(source: Path | bytes, several: bool) -> list[bytes]:
    content = _load(source) if isinstance(source, Path) else source
    limits.check_file_size(len(content))
    try:
        if content.startswith(GZIP):
            # Measured first, so that a file past the limit is never held in memory.
            size = _measure(gzip.GzipFile(fileobj=io.BytesIO(content)))
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(size)
        contents = _unzip(content, several) if content.startswith(ZIP) else [content]
    except DAMAGE:
        raise Unreadable(
            _("The compressed file is damaged, cut short or has a password. Save or download it again.")
        ) from None
    if not all(content and not content.isspace() for content in contents):
        raise Unreadable(_("The file is empty."))
    return contents


def _load(path: Path) -> bytes:
    try:
        limits.check_file_size(path.stat().st_size)
        with path.open("rb") as file:
            return file.read(limits.file_bytes() + 1)
    except OSError as error:
        raise Unreadable(_("The file cannot be opened: %(cause)s.") % {"cause": error.strerror}) from None


def _measure(stream: gzip.GzipFile) -> int:
    size = lines = 0
    while block := stream.read(limits.MEGABYTE):
        size, lines = size + len(block), lines + block.count(b"\n")
        limits.check_unpacked_size(size)
        limits.check_shape(rows=lines - 1)
    return size


def _unzip(content: bytes, several: bool) -> list[bytes]:
    if content.count(b"PK\x01\x02") > limits.ARCHIVE_PARTS:
        raise Unreadable(_("The archive must hold exactly one file."))
    archive = zipfile.ZipFile(io.BytesIO(content))
    parts = [part for part in archive.infolist() if not part.filename.endswith("/")]
    limits.check_unpacked_size(sum(part.file_size for part in parts))
    if any(part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for part in parts):
        raise zipfile.BadZipFile  # only these two are unpacked a block at a time
    if WORKBOOK_PARTS.intersection(archive.namelist()):
        return [content]
    files = [part for part in parts if not PurePosixPath(part.filename).name.startswith(".")]
    if not files or (files[1:] and not several):
        raise Unreadable(_("The archive must hold exactly one file."))
    if files[1:]:
        limits.check_file_size(sum(part.file_size for part in files), limits.XML_BYTES)
    contents = []
    for part in sorted(files, key=lambda part: part.filename):
        with archive.open(part) as file:
            contents.append(file.read(part.file_size))
    return contents
