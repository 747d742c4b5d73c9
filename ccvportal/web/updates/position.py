"""How far the database has come, in one query. Whatever a page can show moves one of its cells."""

from functools import cache
from typing import Any, NamedTuple

from django.db import connection

from ccvportal.agents.models import PositionAccount
from ccvportal.common.models import AuditEntry, Installation, Notice
from ccvportal.custody.models import AccountEntry, Instruction, InstructionEvent
from ccvportal.discipline.models import Seal
from ccvportal.imports.models import RateFetch, Upload
from ccvportal.interchange.models import FixSession, Message, ReceiptKey
from ccvportal.ledger.models import Transfer
from ccvportal.notices.models import Delivery, ReadMark, Subscriber
from ccvportal.operations.models import StepFailure, StepRun
from guarantees.models import Reading
from settlement.models import Advice, Trade


class Position(NamedTuple):
    """The integers are a table's last id. Ids are given under the books' lock, so they rise with commits.

    The others stand for rows that change in place with no audit entry, and say only whether they have.
    """

    entry: int
    notice: int
    transfer: int
    trade: int
    account: int
    step: int
    seal: int
    instruction: int
    instruction_event: int
    advice: int
    read_mark: int
    delivery: int
    reading: object
    clock: object
    read_through: object
    deliveries_waiting: object
    messages_queued: object
    steps_unfinished: object
    fix_sessions: object
    staff_work: object


def _last(model: Any, column: str = "") -> str:
    table, key = model._meta.db_table, model._meta.pk.column
    return f"(SELECT {column or key} FROM {table} ORDER BY {key} DESC LIMIT 1)"


def _id(model: Any) -> str:
    return f"COALESCE({_last(model)}, 0)"


def _total(model: Any, of: str, where: str = "TRUE") -> str:
    return f"(SELECT COUNT(*) || ' ' || COALESCE(SUM({of}), 0) FROM {model._meta.db_table} WHERE {where})"


@cache
def _query() -> str:
    logs: list[Any] = [AuditEntry, Notice, Transfer, Trade, PositionAccount, StepRun, Seal]
    logs += [Instruction, InstructionEvent, Advice, ReadMark, Delivery]
    unfinished = [_total(StepRun, "id", f"state = '{state}'") for state in ("waiting", "failed")]
    uploads = _total(Upload, "id", f"state IN ('{Upload.State.CHECKING}', '{Upload.State.LOADING}')")
    cells = [
        *map(_id, logs),
        _last(Reading, "version || ' ' || last_trade"),
        _last(Installation, "simulated_now"),
        _total(Subscriber, "read_through"),
        _total(Delivery, "id + tries", "next_try_at IS NOT NULL"),
        _total(Message, "folio", f"state = '{Message.State.QUEUED}'"),
        " || ' ' || ".join(unfinished),
        _total(FixSession, "holder + missing_to + skipped + rejected", "connected"),
        " || ' ' || ".join(
            [
                uploads,
                *map(_id, (StepFailure, AccountEntry, ReceiptKey)),
                f"COALESCE({_last(RateFetch, 'failure')}, '')",
            ]
        ),
    ]
    return f"SELECT {', '.join(cells)}"


def position_now() -> Position:
    with connection.cursor() as cursor:
        cursor.execute(_query())
        return Position(*cursor.fetchone())
