"""Final resolutions, and the files that became public with them (653)."""

from typing import Any

from django.http import Http404, HttpResponseBase
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from ccvportal.discipline.cases.confidentiality import public_entries
from ccvportal.discipline.models import Case, Entry
from ccvportal.portal.cases import vocabulary
from ccvportal.portal.cases.case import EntryDownload
from ccvportal.web.columns import Code, Flag, Instant, Nested, Text
from ccvportal.web.listings import SHARED, Listing
from ccvportal.web.pages import File, Page
from ccvportal.web.routes import Nav, Section, url
from ccvportal.web.screens import show_all
from ccvportal.web.viewer import PUBLIC

COLUMNS = (
    Text("name", _("Agent"), "agent__name"),
    Code("infraction", _("Infraction")),
    Text("description", _("Description"), vocabulary.described),
    Text("measure", _("Measure"), vocabulary.measure_text),
    Instant("published_at", _("Published at")),
)


def _published() -> Any:
    return Case.objects.exclude(published_at=None).select_related("agent", "measure")


class Resolutions(Listing):
    name, path, title = "resolutions", "public/resolutions/", _("Disciplinary resolutions")
    lede = _("Final resolutions of the disciplinary procedure, open to anybody (653).")
    roles, owner, nav, order = PUBLIC, SHARED, Nav(Section.PUBLIC, 70), ("-published_at",)
    empty = _("No resolution has been published.")
    api_fields = [Code("number", _("Case")), *COLUMNS]
    columns = show_all(links={"number": lambda case: url("resolution", number=case.number)})

    def rows(self) -> Any:
        return _published()


class Resolution(Page[Case]):
    name, path, title = "resolution", "public/resolutions/<str:number>/", _("Resolution")
    roles, parent, template = PUBLIC, "resolutions", "sanctions/resolution.html"
    api_fields = [
        Code("number", _("Case")),
        *COLUMNS,
        Flag("privileged", _("The file holds privileged information")),
        Nested("entries", _("The file"), public_entries, columns=vocabulary.ENTRY_COLUMNS),
    ]
    fields = show_all(without=["entries"])

    def load(self) -> Case:
        return get_object_or_404(_published(), number=self.kwargs["number"])

    def heading(self) -> str:
        return gettext("Case %(number)s: %(name)s") % {
            "number": self.object.number,
            "name": self.object.agent.name,
        }

    def context(self) -> dict[str, Any]:
        routes = ("resolution-letter", "resolution-document")
        return {
            "timeline": vocabulary.timeline(
                public_entries(self.object), *routes, files=not self.object.privileged
            )
        }


class PublicDownload(EntryDownload):
    roles = PUBLIC

    def readable(self) -> list[Entry]:
        case = get_object_or_404(_published(), number=self.kwargs["number"])
        if case.privileged:
            raise Http404
        return public_entries(case)


class ResolutionLetter(PublicDownload):
    name, path, title = "resolution-letter", "public/resolutions/<str:number>/<int:step>/letter/", _("Letter")

    def file(self) -> File:
        return self.letter()


class ResolutionDocument(PublicDownload):
    name, path, title = (
        "resolution-document",
        "public/resolutions/<str:number>/<int:step>/document/",
        _("Document"),
    )

    def file(self) -> HttpResponseBase:
        return self.document()
