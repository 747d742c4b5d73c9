"""Whether a day slows down as the database fills. It prints the seconds of each day of a replay.

DATABASE_URL=... python -m benchmarks.ageing FOLDER
"""

import os
import sys
import time
from collections import Counter
from datetime import date
from pathlib import Path

import django


def seconds_by_day(folder: Path) -> list[float]:
    from ccvportal.common.clock import local
    from ccvportal.files.folders import read_folder
    from ccvportal.replay.player import Player
    from ccvportal.replay.schema import create_tables

    create_tables()
    seconds: dict[date, float] = Counter()
    player = Player(read_folder(folder))
    mark = time.perf_counter()
    for moment in player.play():
        seconds[local(moment).date()] += time.perf_counter() - mark
        mark = time.perf_counter()
    return list(seconds.values())


if __name__ == "__main__":
    os.environ["DJANGO_SETTINGS_MODULE"] = "ccvportal.settings"
    django.setup()
    print(*seconds_by_day(Path(sys.argv[1])))
