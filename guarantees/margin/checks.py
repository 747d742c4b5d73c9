"""The positions and marks that determinations kept are intact."""

import hashlib
import zlib
from collections.abc import Iterator

from guarantees.models import Snapshot


def snapshot_faults() -> Iterator[str]:
    for snapshot in Snapshot.objects.iterator(chunk_size=20):
        try:
            intact = hashlib.sha256(zlib.decompress(snapshot.content)).hexdigest() == snapshot.digest
        except zlib.error:
            intact = False
        if not intact:
            yield f"the stored positions or marks {snapshot.digest[:12]} do not match their hash"
