"""The hours of the day, in Mexico City."""

from django.utils.translation import gettext_lazy as _

from ccvportal.rulebook.definition import TIME, TIMES, Definition, integer

DEFINITIONS = [
    Definition("opening_time", _("Opening"), TIME, "08:00", "Manual 336, 345, 439"),
    Definition(
        "cycle_times", _("Settlement cycles"), TIMES, "08:30-15:30/15", "Manual 346-356", assumed=True
    ),
    Definition("market_open_time", _("Opening prices are known"), TIME, "08:30", "BMV, BIVA"),
    Definition("market_close_time", _("Closing prices are known"), TIME, "15:00", "BMV, BIVA"),
    Definition(
        "cash_settlement_collection_time",
        _("Cash settlements are finished and collected"),
        TIME,
        "09:00",
        "Manual 376.04",
        assumed=True,
    ),
    Definition("determination_times", _("Determinations"), TIMES, "09:30-15:30/60", "Manual 322, 419"),
    Definition(
        "overnight_deadline_time", _("Overnight calls fall due"), TIME, "10:00", "Manual 330, 447, 450"
    ),
    Definition("cover_deadline_time", _("Clearing agents' cover falls due"), TIME, "10:30", "Manual 447.II"),
    Definition("rejection_time", _("Unregistered trades are rejected"), TIME, "11:00", "Manual 333"),
    Definition("penalty_deadline_time", _("Penalties fall due"), TIME, "12:00", "Manual 367.01"),
    Definition("agents_late_time", _("Agents are declared late"), TIME, "15:30", "Manual 365.I"),
    Definition("borrowing_time", _("The CCV borrows shares"), TIME, "15:45", "Manual 358, 370"),
    Definition("ccv_late_time", _("The CCV is declared late"), TIME, "16:00", "Manual 365.II, 377"),
    Definition("closing_time", _("Close of the day"), TIME, "16:30", "Manual 351, 428", assumed=True),
    Definition(
        "outage_minutes",
        _("Minutes of delay that count as an outage"),
        integer(1, 240),
        "10",
        "Manual 717",
        assumed=True,
    ),
]
