"""What leaves the CCV's accounts at the depository."""

from django.utils.translation import gettext_lazy as _

from ccvportal.rulebook.definition import MONEY_OR_NONE, Definition, choice, integer

DEFINITIONS = [
    Definition(
        "depository_link",
        _("What leaves the CCV: taken as done when booked, or confirmed by the depository"),
        choice("assumed", "confirmed"),
        "assumed",
        "Manual 304, 353, 413",
        recommended="confirmed",
    ),
    Definition(
        "instruction_answer_minutes",
        _("Minutes in which the depository is to answer an instruction"),
        integer(1, 10_000),
        "60",
        "Manual 353, 413",
        assumed=True,
    ),
    Definition(
        "expectation_days",
        _("Business days after which an advice that the books await is overdue"),
        integer(0, 30),
        "0",
        "Manual 305",
        assumed=True,
    ),
    Definition(
        "pay_out_approval_above",
        _("An agent's pay-outs in one day above which a second person approves"),
        MONEY_OR_NONE,
        "none",
        "Manual 353",
        assumed=True,
        recommended="1000000.00",
    ),
]
