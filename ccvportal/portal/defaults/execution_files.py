"""The broker's executions for a defaulter, from a file or a program."""

from typing import Any

from django.utils.translation import gettext_lazy as _

from ccvportal.common.clock import Stamp
from ccvportal.files.sheet import Sheet
from ccvportal.imports.instructions import MOST_ROWS, execution_rows
from ccvportal.portal.allocations.forms import records_field
from ccvportal.portal.defaults.steps import DefaultAction
from ccvportal.portal.trades.row_files import FromFile, InstructionsForm, outcome, rows_in
from ccvportal.web.actions import Done
from ccvportal.web.routes import Link
from guarantees.models import Default
from settlement.defaults.close_outs import ExecutionRows, record_close_outs


class ExecutionsForm(InstructionsForm):
    kind = "close_outs"
    close_outs = records_field(kind, MOST_ROWS)
    # Its rows have no dates.
    date_order = None  # type: ignore[assignment]

    def rows_of(self, sheet: Sheet, partial: bool) -> ExecutionRows:
        return execution_rows(sheet, partial=partial)


class RecordExecutions(DefaultAction, FromFile[Default]):
    name = "record-executions"
    path = "defaults/<int:folio>/executions/file/"
    title = _("Record executions from a file")
    lede = _(
        "A row for each of the broker's executions, with its total net of fees and a reference of its own, "
        "by which it is not counted twice. Nothing moves until the waterfall."
    )
    form_class = ExecutionsForm
    buttons = [Link("file-template", {"kind": "close_outs"})]
    example = {
        "close_outs": [
            {"side": "sell", "security": "1_AMX_B", "quantity": 100, "amount": "1700.00", "reference": "E-1"}
        ]
    }

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        tally = record_close_outs(stamp, self.object, rows_in(data))
        return outcome(_("Executions recorded: %(done)s. Shares: %(shares)s."), tally, data["warnings"])
