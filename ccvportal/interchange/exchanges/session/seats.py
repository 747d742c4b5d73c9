"""Who may sit at an exchange's session: the holder of its token, and only one connection at a time."""

import fcntl
from pathlib import Path
from typing import IO

from django.db import connection
from django.db.models import QuerySet

from ccvportal.access.admission import is_admitted
from ccvportal.access.models import ApiToken
from ccvportal.access.tokens import recognise
from ccvportal.common.compiled import compiled
from ccvportal.common.roles import Role
from ccvportal.interchange.exchanges.session.rules.logon import Logon, Refused

# Without these, PostgreSQL would keep the seat of a machine that has vanished for two hours.
KEEPALIVES = "SET tcp_keepalives_idle = 10; SET tcp_keepalives_interval = 5; SET tcp_keepalives_count = 3"


def _may_feed(token: ApiToken, exchange: str) -> bool:
    user = token.user
    own = user.has_role(Role.EXCHANGE) and user.exchange == exchange
    return own and token.is_valid and ApiToken.Scope.WRITE in token.scopes and is_admitted(user)


def authenticate(logon: Logon) -> int:
    """The id of the token that is this Logon's password."""
    token = recognise(logon.password) if logon.password else None
    if token is None or not _may_feed(token, logon.exchange):
        raise Refused(
            "Password (554) must be a valid API token of this exchange's feed, with the write scope"
        )
    return token.pk


@compiled
def _token(pk: int) -> QuerySet[ApiToken]:
    return ApiToken.objects.select_related("user__membership__agent").filter(pk=pk)


def feeder(token_id: int, exchange: str) -> str:
    """The name of the token's user, as long as the token lets them feed this exchange's trades."""
    token = next(iter(_token(token_id)), None)
    if token is None or not _may_feed(token, exchange):
        raise Refused("The token has expired or was revoked, or its user may no longer send trades")
    return token.user.username


class Seat:
    """A lock on one exchange's session among all processes. It ends with its process, however that ends."""

    def __init__(self, exchange: str) -> None:
        self.exchange = exchange
        self.held_by: object = None
        self.file: IO[str] | None = None

    def take(self) -> bool:
        """Take it if it is free. Call it again after any reconnection: PostgreSQL's locks go with theirs."""
        connection.ensure_connection()
        if connection.vendor != "postgresql":
            return self._lock_file()
        if self.held_by is not connection.connection:
            key = int.from_bytes(f"fix{self.exchange}".encode())
            with connection.cursor() as cursor:
                cursor.execute(KEEPALIVES)
                cursor.execute("SELECT pg_try_advisory_lock(%s)", [key])
                self.held_by = connection.connection if cursor.fetchone()[0] else None
        return self.held_by is not None

    def _lock_file(self) -> bool:
        if self.file is None:
            file = Path(f"{Path(connection.settings_dict['NAME']).resolve()}.fix-{self.exchange}").open("w")  # noqa: SIM115
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                file.close()
            else:
                self.file = file
        return self.file is not None

    def leave(self) -> None:
        connection.close()
        if self.file:
            self.file.close()
