"""The people and the feeds of ``benchmarks.lock``, and the files that they send."""

from collections.abc import Iterable, Sequence
from importlib import import_module
from itertools import islice
from typing import Any

from benchmarks.market_days import day

TODAY, MONTH_AHEAD = day(1), day(30)
TRADES_SENT, ENTRIES = 100_000, 10_000
# What a case yields after work of its own that no request does, and that is not measured.
SET_UP = ""
Rows = Iterable[Sequence[object]]


def sizes() -> Any:
    return import_module("ccvportal.imports.sizes")


def as_file(heading: str, rows: Rows, size: int) -> dict[str, Any]:
    from django.core.files.uploadedfile import SimpleUploadedFile

    lines = [",".join(map(str, row)) for row in islice(rows, size)]
    assert len(lines) == size, heading
    return {"file": SimpleUploadedFile("rows.csv", "\n".join([heading, *lines]).encode())}


def weekdays(count: int) -> list[str]:
    """Those before the market's first day, the latest first."""
    return [day(-number) for number in range(1, count + 1)]


def price_of(security: int, factor: int = 1) -> str:
    return f"{(1000 + security * 37 % 20_000) * factor / 100:.2f}"


class Desk:
    """The people and the feeds that send things, through the API."""

    def __init__(self) -> None:
        from ccvportal.common.models import Installation
        from tests import builders
        from tests.clients import api, portal

        # As in a live installation, changes need notice and a second person.
        Installation.objects.update(mode=Installation.Mode.DEMO)
        first, second = (builders.user(name, "operations", "risk") for name in ("first", "second"))
        self.staff, self.approver, self.approvers_pages = api(first), api(second), portal(second)
        self.exchange = api(builders.user("bolsa", "exchange"))
        self.depository = api(builders.user("indeval", "depository"))

    def post(self, client: Any, path: str, **body: Any) -> Any:
        """Whatever waits for a second person is looked at and approved."""
        answer = client.post(f"/api/v1/{path}", body, format="multipart" if "file" in body else "json")
        assert answer.status_code in (200, 202), (path, answer.text[:800])
        if number := answer.json()["approval"]:
            assert self.approvers_pages.get(f"/approvals/{number}/").status_code == 200
            return self.post(self.approver, f"approvals/{number}/approve/")
        return answer.json()["result"]

    def feed(self, path: str, kind: str, heading: str, rows: Rows) -> None:
        file = as_file(heading, rows, sizes().MOST_FED_ROWS[kind])
        sender, whose = (self.depository, {}) if kind == "yields" else (self.exchange, {"exchange": "BMV"})
        self.post(sender, f"feeds/{path}", **file, **whose)

    def upload(self, kind: str, heading: str, rows: Rows, size: int = 0) -> None:
        from ccvportal.imports.models import Upload
        from ccvportal.imports.processing import process

        file = as_file(heading, rows, size or sizes().MOST_ROWS[kind])
        number = self.post(self.staff, "uploads/new/", kind=kind, **file)["number"]
        process(number)
        upload = Upload.objects.get(number=number)
        assert upload.state == Upload.State.READY, list(upload.bad_rows.values_list("cause")[:3])
        self.post(self.staff, f"uploads/{number}/confirm/", accept_jumps=True)
        process(number)
        upload.refresh_from_db()
        assert upload.state == Upload.State.LOADED
        assert upload.findings["new"] + upload.findings["changed"]
