"""Every speed figure, against its target. ``python -m benchmarks [PART ...]`` runs some of them.

It starts a PostgreSQL of its own, with the default settings, unless CCV_TEST_POSTGRES names a server.
"""

import os
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

from benchmarks.parts import PARTS
from tests.servers import Postgres


class DurablePostgres(Postgres):
    def command(self) -> list[str]:
        return [*super().command(), "-c", "fsync=on"]


def main(names: list[str]) -> int | str:
    if not set(names) <= PARTS.keys():
        return f"The parts are: {', '.join(PARTS)}."
    missed = 0
    with ExitStack() as stack:
        server = os.environ.get("CCV_TEST_POSTGRES") or stack.enter_context(DurablePostgres()).url
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="ccv-bench-")))
        for name in names or PARTS:
            for label, value, most, least in PARTS[name](server, folder):
                missed += (over := (most is not None and value > most) or value < (least or 0))
                bound = f"at least {least}" if least else f"at most {most}"
                target = f"  ({bound}{', MISSED' if over else ''})" if most or least else ""
                print(f"{label:48} {value:8.2f}{target}", flush=True)
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
