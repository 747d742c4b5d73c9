from collections.abc import Iterator

from django.db import models

from ccvportal.common.models import AppendOnly, Installation
from ccvportal.common.triggers import Watch
from settlement.models.cycles import Run
from settlement.models.trades import Batch, Detour

NOW = {"postgresql": "clock_timestamp()", "sqlite": "strftime('%Y-%m-%d %H:%M:%f', 'now')"}


class TradeChange(AppendOnly):
    """A detour was written, a run's hold or role changed, or a batch's due date moved.

    Those three are all that is overwritten in a trade's state. The database itself adds these rows, so that
    no service can forget one and leave a broker's copy stale.
    """

    at = models.DateTimeField()
    trade = models.BigIntegerField(null=True)
    run = models.BigIntegerField(null=True)
    batch = models.BigIntegerField(null=True)
    old_seller = models.BigIntegerField(null=True, help_text="The detour's account before, if it had one.")
    old_buyer = models.BigIntegerField(null=True)

    @classmethod
    def watches(cls, vendor: str) -> Iterator[Watch]:
        now = f"COALESCE((SELECT MAX(simulated_now) FROM {Installation._meta.db_table}), {NOW[vendor]})"

        def note(columns: str, values: str) -> str:
            return f"INSERT INTO {cls._meta.db_table} (at, {columns}) SELECT {now}, {values}"

        detours, runs, batches = (model._meta.db_table for model in (Detour, Run, Batch))
        for verb, row, columns, values in (
            ("insert", "new", "trade", "new.trade_id"),
            ("update", "old", "trade, old_seller, old_buyer", "old.trade_id, old.seller_id, old.buyer_id"),
        ):
            when, statement = f"AFTER {verb} ON {detours}", note(columns, values)
            if vendor == "postgresql":
                # One short agent can give 100,000 trades a detour at once, so this runs once a statement.
                when += f" REFERENCING {row} TABLE AS written FOR EACH STATEMENT"
                statement += f" FROM written AS {row}_row"
                statement = statement.replace(f"{row}.", f"{row}_row.")
            yield Watch(f"{detours}_note_{verb}", detours, when, statement)
        for table, column, watched in ((runs, "run", ("held", "role")), (batches, "batch", ("due",))):
            differs = " OR ".join(f"old.{each} <> new.{each}" for each in watched)
            when = f"AFTER UPDATE OF {', '.join(watched)} ON {table} FOR EACH ROW WHEN ({differs})"
            yield Watch(f"{table}_note_update", table, when, note(column, "new.id"))
