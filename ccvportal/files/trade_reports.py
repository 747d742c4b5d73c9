"""What an exchange said about one trade, whether in a FIX message or in a row of a table."""

import datetime
import re
from dataclasses import dataclass, field
from typing import Any

from ccvportal.common.money import CASH

# Beside a cancellation and a correction, which a table can hold too. UNKNOWN is a report that does not say.
NEW, IGNORE, TOTALS, UNKNOWN = "new", "ignore", "totals", "unknown"
BUYER, SELLER = "buyer", "seller"
# A trade's ids by their FIX tags, from the one that says most. A table's folio has a tag of its own.
TRADE_ID, MATCH_ID, EXECUTION_ID, REPORT_ID, FOLIO = "1003", "880", "17", "571", "0"
IDS = (TRADE_ID, MATCH_ID, EXECUTION_ID, REPORT_ID)
NUMBERED = re.compile(r"[0-9]{1,18}")
DATES = {"trade_date": datetime.date, "time": datetime.time, "settles_on": datetime.date}


def plain_id(text: str) -> int | str:
    return int(text) if text.isdigit() and text.isascii() and len(text) <= 18 else text


@dataclass(slots=True)
class Report:
    """Fields that could not be read are empty, and ``code`` and ``fault`` say why."""

    row: int = 0
    original: bytes = b""
    kind: str = ""
    action: str = UNKNOWN
    exchange: str = ""
    # The market where it traded, or else its sender. ``exchange`` may only be where the security is listed.
    venue: str = ""
    trade_date: datetime.date | None = None
    time: datetime.time | None = None
    folio: int | str | None = None
    ids: dict[str, str] = field(default_factory=dict)
    # The ids of the report that this one amends, each under the tag that it had there.
    earlier: dict[str, str] = field(default_factory=dict)
    # Whose report it is, if it is only one member's.
    side: str = ""
    security: str = ""
    isin: str = ""
    seller: str = ""
    buyer: str = ""
    quantity: int | None = None
    price: int | None = None
    currency: str = CASH
    term: int | None = None
    settles_on: datetime.date | None = None
    trade_type: str | None = None
    # Control totals: a count of trades, and centavos.
    trades: int | None = None
    amount: int | None = None
    code: str = ""
    column: str = ""
    fault: str = ""
    other_day: bool = False

    @property
    def is_half(self) -> bool:
        """Whether it names only its own member, so that the other's report must complete it."""
        return bool(self.side) and not (self.seller and self.buyer)

    @property
    def first_folio(self) -> int | None:
        """The folio under which release 1.0.0 would have stored it."""
        for tag in (TRADE_ID, REPORT_ID, MATCH_ID, EXECUTION_ID):
            if tag in self.ids and NUMBERED.fullmatch(self.ids[tag]):
                return int(self.ids[tag])
        return None

    def refuse(self, code: str, fault: str, column: str = "") -> None:
        if not self.code:
            self.code, self.fault, self.column = code, fault, column

    def as_json(self) -> dict[str, Any]:
        content = {name: getattr(self, name) for name in self.__slots__ if name != "original"}
        return content | {name: content[name] and content[name].isoformat() for name in DATES}

    @classmethod
    def from_json(cls, content: dict[str, Any]) -> "Report":
        kinds: dict[str, Any] = DATES
        dates = {name: content[name] and kind.fromisoformat(content[name]) for name, kind in kinds.items()}
        return cls(**(content | dates))
