"""What ``ccv verify`` checks. Each module here lists ``CHECKS``: functions that yield what is broken."""

from ccvportal.common.discovery import collect
from ccvportal.common.lock import snapshot


def faults() -> list[str]:
    with snapshot():
        return [fault for check in collect(__name__, "CHECKS") for fault in check()]
