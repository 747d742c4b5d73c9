"""The cases' own hash chain (652).

Auditors read the audit log, where even a bare line would show that a case had opened, and when. So each entry
is sealed here, and every close adds one link, whatever happened that day, whose hash goes to the audit log.
"""

import hashlib
import json
from collections.abc import Iterator

from django.utils.crypto import salted_hmac

from ccvportal.common import audit
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.models import AuditEntry
from ccvportal.discipline.models import Consultation, Entry, Opinion, Seal

Sealed = Entry | Consultation | Opinion
ANCHOR = "discipline.seal"


def _hash(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def sealed_text(row: Sealed) -> str:
    """What is hashed of a row. Stored seals are checked against this encoding, so it never changes."""
    when: list[object] = [row.at.timestamp(), row.actor]
    if isinstance(row, Consultation):
        return json.dumps([row.case.number, row.reference, *when, row.rule, row.question])
    if isinstance(row, Opinion):
        return json.dumps([row.consultation.reference, *when, row.text])
    what = [row.action, row.text, row.details, row.document.sha256 if row.document else ""]
    return json.dumps([row.case.number, row.number, *when, *what], sort_keys=True)


def _subject(row: Sealed) -> str:
    return f"{row._meta.model_name}/{row.pk}"


def _link(subject: str, content: str) -> Seal:
    last = Seal.objects.order_by("sequence").last() or Seal(sequence=0)
    digest = _hash(f"{last.digest}/{subject}/{content}")
    return Seal.objects.create(sequence=last.sequence + 1, subject=subject, content=content, digest=digest)


def add_seal(row: Sealed) -> None:
    """The caller holds the lock."""
    _link(_subject(row), _hash(sealed_text(row)))


@article("652")
def anchor(stamp: Stamp) -> None:
    """Tie the chain to the audit log. The link is keyed, so nobody can work out that no other preceded it."""
    content = salted_hmac(ANCHOR, str(stamp.day), algorithm="sha256").hexdigest()
    audit.record(stamp, ANCHOR, _link(f"day/{stamp.day}", content).digest)


def seal_faults() -> Iterator[str]:
    """The broken links. They name no case, since whoever runs the check may not know of it."""
    rows: list[Sealed] = [
        *Entry.objects.select_related("case", "document"),
        *Consultation.objects.select_related("case"),
        *Opinion.objects.select_related("consultation"),
    ]
    contents = {_subject(row): _hash(sealed_text(row)) for row in rows}
    anchors, previous = set(AuditEntry.objects.filter(action=ANCHOR).values_list("subject", flat=True)), ""
    for link in Seal.objects.order_by("sequence"):
        if link.digest != _hash(f"{previous}/{link.subject}/{link.content}"):
            yield f"link {link.sequence} of the cases' chain does not match its hash"
        elif not link.subject.startswith("day/") and contents.get(link.subject) != link.content:
            yield f"what link {link.sequence} of the cases' chain sealed has changed"
        previous = link.digest
        anchors.discard(previous)
    yield from (
        f"the audit log has seal {digest}, which the cases' chain lacks" for digest in sorted(anchors)
    )
