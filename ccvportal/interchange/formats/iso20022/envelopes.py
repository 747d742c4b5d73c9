"""Putting the business header on each message, and the messages into files."""

import zipfile
from collections.abc import Callable, Iterable, Iterator
from datetime import date
from hashlib import sha256
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from django.db.models import Max
from django.utils.functional import Promise
from django.utils.translation import gettext_lazy as _

from ccvportal.agents.models import Agent
from ccvportal.common import clock
from ccvportal.common.lock import snapshot
from ccvportal.common.words import CCV
from ccvportal.interchange.formats.iso20022.instructions import (
    INSTRUCTION,
    PAYMENT,
    count_instructions,
    count_payments,
    instructions,
    payments,
)
from ccvportal.interchange.formats.iso20022.margin import MARGIN_REPORT, count_margin_reports, margin_reports
from ccvportal.interchange.formats.iso20022.obligations import OBLIGATIONS, count_obligations, obligations
from ccvportal.interchange.formats.iso20022.orders import CLOSING, HEADER, OPENING, in_utc, institution
from ccvportal.interchange.formats.iso20022.parts import Audience, Series
from ccvportal.interchange.formats.iso20022.trade_legs import (
    NET_POSITION,
    TRADE_LEG,
    count_net_positions,
    count_trade_legs,
    net_positions,
    trade_legs,
)
from ccvportal.interchange.formats.iso20022.trees import Slot, Stencil, Tree
from ccvportal.registry.models import Profile
from ccvportal.rulebook.calendar import business_calendar
from settlement.models import Batch

SCHEMA = Path(__file__).with_name("envelope.xsd")
# A leg is a message, so a file for each would make hundreds of thousands. A longer series is packed.
MOST_SINGLE_FILES = 100
MESSAGES_A_FILE = 1000


class Definition(NamedTuple):
    name: str
    label: str | Promise
    series: Callable[[date, Audience], Iterator[Series]]


DEFINITIONS = {
    definition.name[:8]: definition
    for definition in (
        Definition(TRADE_LEG, _("Trade leg notification"), trade_legs),
        Definition(NET_POSITION, _("Net position"), net_positions),
        Definition(MARGIN_REPORT, _("Margin report"), margin_reports),
        Definition(OBLIGATIONS, _("Settlement obligation report"), obligations),
        Definition(INSTRUCTION, _("Instruction to the depository"), instructions),
        Definition(PAYMENT, _("Payment order to the depository"), payments),
    )
}


COUNTS: dict[str, Callable[[date, Audience], int]] = {
    TRADE_LEG: count_trade_legs,
    NET_POSITION: count_net_positions,
    MARGIN_REPORT: count_margin_reports,
    OBLIGATIONS: count_obligations,
    INSTRUCTION: count_instructions,
    PAYMENT: count_payments,
}


def _institution(code: str, name: str, lei: str = "") -> Tree:
    return {"FIId": institution(code, name, lei)}


def count_messages(day: date, audience: Audience, kinds: Iterable[str] = DEFINITIONS) -> dict[str, int]:
    """How many of each kind a ``Mailbag`` would have, without reading what they say."""
    with snapshot():
        return {kind: COUNTS[DEFINITIONS[kind].name](day, audience) for kind in kinds}


class _Outlet:
    """What a zip is written to while it is being sent."""

    def __init__(self) -> None:
        self.parts: list[bytes] = []

    def write(self, part: bytes) -> int:
        self.parts.append(bytes(part))
        return len(part)

    def flush(self) -> None:
        pass

    def take(self) -> bytes:
        parts, self.parts = self.parts, []
        return b"".join(parts)


class Mailbag:
    """One day's messages for one audience. All that they say is read at once; they are written afterwards."""

    def __init__(self, day: date, audience: Audience, kinds: Iterable[str] = DEFINITIONS) -> None:
        self.day, self.written = day, 0
        with snapshot():
            self.series = {kind: list(DEFINITIONS[kind].series(day, audience)) for kind in kinds}
            self._leis = dict(Profile.objects.values_list("agent", "lei"))
            self._created = in_utc(clock.now())

    def count(self, kind: str = "") -> int:
        return sum(one.count for name, all_of in self.series.items() if kind in ("", name) for one in all_of)

    def _header(self, definition: str, agent: Agent | None) -> Stencil:
        if agent and definition not in (INSTRUCTION, PAYMENT):
            addressee = _institution(agent.code, agent.name, self._leis.get(agent.pk, ""))
        else:
            addressee = _institution("INDEVAL", "Indeval")
        header = {
            "Fr": _institution(CCV, "Contraparte Central de Valores"),
            "To": addressee,
            "BizMsgIdr": Slot("identifier"),
            "MsgDefIdr": definition,
            "CreDt": self._created,
        }
        return Stencil(HEADER, "AppHdr", header)

    def _messages(self, kind: str, series: Series) -> Iterator[bytes]:
        """A message's id is the hash of its document, so one that was fetched before is known by it."""
        header = self._header(DEFINITIONS[kind].name, series.agent)
        for document in series.documents():
            self.written += 1
            yield b"%b\n%b\n" % (header.write(identifier=sha256(document).hexdigest()[:32]), document)

    def files(self) -> Iterator[tuple[str, bytes]]:
        """Names and contents."""
        for kind, all_of in self.series.items():
            for series in all_of:
                whose = (
                    "@".join(agent.code for agent in (series.agent, series.clearing_agent) if agent) or CCV
                )
                size = 1 if series.count <= MOST_SINGLE_FILES else MESSAGES_A_FILE
                messages = self._messages(kind, series)
                for number in range(1, -(-series.count // size) + 1):
                    content = b"".join([OPENING, *islice(messages, size), CLOSING])
                    yield f"{kind}_{self.day}_{whose}_{number:03}.xml", content

    def one_envelope(self) -> Iterator[bytes]:
        yield OPENING
        for kind, all_of in self.series.items():
            for series in all_of:
                yield from self._messages(kind, series)
        yield CLOSING

    def packed(self, packing: str) -> Iterator[bytes]:
        """One envelope, or else a zip of the files, in parts that can be sent as they come."""
        if packing == "xml":
            messages = self.one_envelope()
            yield from iter(lambda: b"".join(islice(messages, MESSAGES_A_FILE)), b"")
            return
        outlet: Any = _Outlet()
        with zipfile.ZipFile(outlet, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for name, content in self.files():
                archive.writestr(name, content)
                yield outlet.take()
        yield outlet.take()


def write_folder(folder: Path, first_day: date) -> int:
    """Everybody's messages so far, in place of any that an earlier run left there. Returns how many."""
    folder.mkdir(exist_ok=True)
    for stale in [path for kind in DEFINITIONS for path in folder.glob(f"{kind}_*.xml")]:
        stale.unlink()
    (folder / SCHEMA.name).write_bytes(SCHEMA.read_bytes())
    today, count = clock.today(), 0
    last_day = max(today, Batch.objects.aggregate(due=Max("due"))["due"] or today)
    for day in business_calendar().days(first_day, last_day):
        bag = Mailbag(day, Audience())
        count += bag.count()
        for name, content in bag.files():
            (folder / name).write_bytes(content)
    return count
