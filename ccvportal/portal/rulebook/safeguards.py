"""The console's list of the safeguards that this installation has not adopted."""

from typing import Any

from ccvportal.portal.rulebook.parameter_values import readable
from ccvportal.rulebook.safeguards import not_adopted
from ccvportal.web.panels import Card, Place
from ccvportal.web.routes import url
from ccvportal.web.viewer import DESK


class SafeguardsNotAdopted(Card):
    name = "safeguards"
    place = Place.CONSOLE_SIDE
    roles = DESK
    template = "rulebook/safeguards.html"
    order = 90

    def context(self) -> dict[str, Any] | None:
        rows = [
            {
                "label": each.label,
                "recommended": readable(each.name, each.recommended or ""),
                "form": url("set-parameter", name=each.name, value=each.recommended),
            }
            for each in not_adopted()
        ]
        return {"safeguards": rows} if rows else None
