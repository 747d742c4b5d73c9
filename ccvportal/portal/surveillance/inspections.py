"""The daily preventive checks (502, 503)."""

from collections.abc import Iterable
from typing import Any

from django.utils.html import format_html
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from ccvportal.discipline.models import Inspection
from ccvportal.discipline.surveillance.inspections import CHECKS
from ccvportal.web.columns import Column, Instant, Texts, badge
from ccvportal.web.filters import period_filters
from ccvportal.web.listings import Listing
from ccvportal.web.routes import Nav, Section
from ccvportal.web.viewer import OVERSEERS


class Failures(Texts):
    """The agents for which one check failed."""

    def markup(self, value: Any) -> str:
        return (
            format_html("{} {}", badge(gettext("Check failed"), "bad"), self.text(value))
            if value
            else badge(gettext("In order"), "good")
        )


def _column(article: str, label: str) -> Column:
    def failed(row: Inspection) -> list[str]:
        return sorted({agent for check, agent in row.findings if check == article})

    return Failures(f"check_{article.replace('.', '_').lower()}", article, failed, note=_(label))


class Inspections(Listing[Inspection]):
    name, path, title = "preventive-checks", "surveillance/checks/", _("Preventive checks")
    lede = _("They run at each close. A failure goes to the director general as a proposed breach.")
    roles, nav, order, template = OVERSEERS, Nav(Section.COMPLIANCE, 20), ("-at",), "surveillance/checks.html"
    empty = _("The checks have not run yet. They run at each close.")
    filters = period_filters("at__date")
    api_fields = [
        Instant("at", _("Date")),
        *(_column(article, label) for article, (label, _run) in CHECKS.items()),
    ]

    def rows(self) -> Iterable[Inspection]:
        return Inspection.objects.all()

    def context(self) -> dict[str, Any]:
        return {"checks": [(article, gettext(label)) for article, (label, _run) in CHECKS.items()]}
