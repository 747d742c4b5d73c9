"""Fuzz the FIX session's framing, logon and state machine: ``make fuzz TARGET=fix_session``."""

import sys
from pathlib import Path
from random import Random

import atheris

with atheris.instrument_imports(include=["ccvportal"]):
    from tests.fix.desk import START
    from tests.fix.messages import message
    from tests.fix.mischief import drive, frame_and_log_on

LOGON = message("35=A 34=1 98=0 108=30 141=Y 95=3 96=a|b 554=x 789=1 1137=9 8=FIXT.1.1", START)


def one_input(data):
    (drive if sum(data[:1]) % 2 else frame_and_log_on)(data[1:])


if __name__ == "__main__":
    (corpus := Path(sys.argv[1])).mkdir(exist_ok=True)
    seeds = [b"\0" + LOGON * 2, b"\0" + LOGON.partition(b"35=A\x01")[2][:-8]]
    for number, seed in enumerate(seeds + [b"\1" + Random(seed).randbytes(200) for seed in range(8)]):
        (corpus / f"seed-{number}").write_bytes(seed)
    atheris.Setup([*sys.argv, "-max_len=600"], one_input)
    atheris.Fuzz()
