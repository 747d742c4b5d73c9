from django.utils.translation import gettext_lazy as _

from ccvportal.rulebook.definition import Definition, ratio

DEFINITIONS = [
    Definition(
        "price_jump_threshold",
        _("Change in a price or rate that needs confirming"),
        ratio("0.01", "10"),
        "0.20",
        "CCV",
        assumed=True,
    ),
]
