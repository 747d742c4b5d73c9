"""The hash-chained record of who did what."""

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC
from typing import Any

from django.db.models import QuerySet

from ccvportal.common import bulk
from ccvportal.common.clock import Stamp
from ccvportal.common.compiled import compiled
from ccvportal.common.models import AuditEntry, AuditHead

ENCODING = 1


def _digest(previous: str, entry: AuditEntry) -> str:
    """An entry's hash, in encoding 1. Stored chains depend on it, so a change needs a new number."""
    at = entry.at.astimezone(UTC).isoformat(timespec="microseconds")
    who = [entry.actor, entry.action, entry.subject, entry.agent, entry.details]
    text = json.dumps([entry.encoding, previous, entry.sequence, at, *who], separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()


@compiled
def _heads() -> QuerySet[AuditHead, tuple[int, int, str]]:
    return AuditHead.objects.values_list("pk", "sequence", "digest")


def head() -> tuple[int, int, str]:
    """The id of the head's row, and the last entry's number and hash."""
    return next(iter(_heads()), (0, 0, ""))


def record(stamp: Stamp, action: str, subject: object = "", /, *, agent: str = "", **details: Any) -> None:
    """Add a link, such as ``record(stamp, "sale.hold", folio, agent=code)``. The caller holds the lock."""
    record_all(stamp, [(action, str(subject), agent, details)])


def record_all(stamp: Stamp, links: Sequence[tuple[str, str, str, Mapping[str, Any]]]) -> None:
    """Add a link for each action, subject, agent and details, in as many statements as one link takes."""
    if not links:
        return
    (pk, sequence, digest), names = head(), [field.attname for field in AuditEntry._meta.concrete_fields]
    begun, at, rows = sequence > 0, bulk.instant(stamp.at), []
    for action, subject, agent, details in links:
        sequence += 1
        entry = AuditEntry(
            sequence=sequence,
            at=stamp.at,
            actor=stamp.actor,
            action=action,
            subject=subject,
            agent=agent,
            details=json.dumps(details, sort_keys=True, default=str, ensure_ascii=False),
            encoding=ENCODING,
        )
        entry.digest = digest = _digest(digest, entry)
        rows.append([at if name == "at" else getattr(entry, name) for name in names])
    if len(rows) == 1:
        bulk.insert_row(AuditEntry, **dict(zip(names, rows[0], strict=True)))
    else:
        bulk.insert_rows(AuditEntry, names, rows)
    if begun:
        bulk.update_row(AuditHead, pk, {}, sequence=sequence, digest=digest)
    else:
        AuditHead.objects.create(sequence=sequence, digest=digest)


def chain_faults() -> Iterator[str]:
    sequence, digest = 0, ""
    for entry in AuditEntry.objects.order_by("sequence").iterator():
        if entry.sequence != sequence + 1:
            yield f"audit entries {sequence + 1} to {entry.sequence - 1} are missing"
        elif entry.digest != _digest(digest, entry):
            yield f"audit entry {entry.sequence} does not match its hash"
        sequence, digest = entry.sequence, entry.digest
    _pk, last, last_digest = head()
    if (last, last_digest) != (sequence, digest):
        yield f"the audit chain ends at entry {sequence}, but its head says {last}"
