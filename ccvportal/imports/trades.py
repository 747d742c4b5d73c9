"""Passing a file of trades to intake, with tickers and ISINs turned into keys."""

from dataclasses import replace

from ccvportal.common.clock import Stamp
from ccvportal.common.refusals import BadRows, Refusal
from ccvportal.imports.identifiers import SecurityIndex
from ccvportal.imports.rows import Loaded, Rows
from settlement.intake import receive_trades


def load_trades(stamp: Stamp, rows: Rows) -> Loaded:
    sheet, index = rows.sheet, SecurityIndex()
    names = sheet.columns["security"]
    keys, causes = {}, {}
    for name in set(names) - index.ids.keys():
        try:
            keys[name] = index.key(name)
        except Refusal as refusal:
            causes[name] = refusal.message
    if keys:
        sheet = replace(sheet, columns={**sheet.columns, "security": list(map(keys.get, names, names))})
    try:
        received = receive_trades(stamp, sheet)
    except BadRows as refused:
        # Intake knows only keys, so it cannot tell a ticker that is unknown from one that is shared.
        name_in = dict(zip(sheet.row_numbers, names, strict=True))
        rows.problems += [
            replace(problem, cause=causes.get(name_in[problem.row], problem.cause))
            if problem.row and problem.column == "security"
            else problem
            for problem in refused.problems
        ]
        return Loaded()
    return Loaded(new=received.new, unchanged=received.repeated)
