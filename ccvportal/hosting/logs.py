"""Logs as one JSON object a line."""

import json
import logging
import re
from datetime import UTC, datetime

_STANDARD = {*vars(logging.makeLogRecord({})), "message", "asctime"}
# Django names the path of a request that fails, and these paths are as good as a password.
_ONE_TIME_LINK = re.compile(r"(/accounts/(?:invitation|password/reset/key)/)[\w-]+")


class JsonFormatter(logging.Formatter):
    """Writes a log record as one line of JSON.

    Keeps the plain values passed as ``extra``. Objects are dropped, since a request holds secrets.
    """

    def format(self, record: logging.LogRecord) -> str:
        line: dict[str, object] = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "pid": record.process,
            "message": record.getMessage(),
        }
        for name, value in vars(record).items():
            if name not in _STANDARD and isinstance(value, str | int | float):
                line.setdefault(name, value)
        if record.exc_info:
            line["exception"] = self.formatException(record.exc_info)
        return _ONE_TIME_LINK.sub(r"\1…", json.dumps(line, ensure_ascii=False))
