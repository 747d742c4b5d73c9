"""Meeting a defaulter's loss."""

from django.utils.text import format_lazy
from django.utils.translation import gettext_lazy as _

from ccvportal.rulebook.definition import Definition, Kind, choice

LAYERS = ("contributions", "clearing_fund", "mutual", "general_call", "capital")


def _order(text: str) -> tuple[str, ...]:
    order = tuple(part.strip() for part in text.split(","))
    if sorted(order) != sorted(LAYERS):
        raise ValueError(text)
    return order


DEFINITIONS = [
    Definition(
        "waterfall_order",
        _("Order in which resources meet a defaulter's loss"),
        Kind(_order, format_lazy(_("each of these once, with commas between: {}"), ",".join(LAYERS))),
        ",".join(LAYERS),
        "Manual 451; Reglamento 4027",
        assumed=True,
    ),
    Definition(
        "default_direction",
        _("Whether a default waits for the director general's direction"),
        choice("optional", "required"),
        "optional",
        "Manual 448",
        recommended="required",
    ),
]
