from django.utils.translation import gettext_lazy as _

from ccvportal.rulebook.definition import Definition, choice, integer, ratio

DEFINITIONS = [
    Definition(
        "price_jump_threshold",
        _("Change in a price or rate that needs confirming"),
        ratio("0.01", "10"),
        "0.20",
        "CCV",
        assumed=True,
    ),
    Definition(
        "mark_minimum_shares",
        _("Shares that a trade needs to set a mark; a twentieth above 200 pesos"),
        integer(0, 1_000_000),
        "0",
        "CCV",
        assumed=True,
        recommended="100",
    ),
    Definition(
        "mark_band",
        _("Furthest that one trade may move a mark; 0 for no limit"),
        ratio("0", "10"),
        "0",
        "CCV",
        assumed=True,
        recommended="0.15",
    ),
    Definition(
        "trading_hours",
        _("Trading hours: the same all year, or in step with New York"),
        choice("fixed", "new_york"),
        "fixed",
        "BMV, BIVA",
        recommended="new_york",
    ),
]
