"""Templates to fill in, and a refused file's bad rows."""

from django.http import Http404
from django.utils.translation import get_language
from django.utils.translation import gettext_lazy as _

from ccvportal.common.refusals import without_flags
from ccvportal.common.rewording import reworded
from ccvportal.files.headings import heading_of
from ccvportal.files.kinds import KINDS
from ccvportal.files.writing import for_excel, template
from ccvportal.imports.models import Upload
from ccvportal.portal.imports.uploads import ONLOOKERS, OfAnUpload, State
from ccvportal.web.pages import Download, File
from ccvportal.web.routes import Object
from ccvportal.web.viewer import EVERYONE


class _Csv(Download[Object]):
    @property
    def for_a_person(self) -> bool:
        """A program gets the columns' own names, whatever its language."""
        return not self.request.path.startswith("/api/")


class FileTemplate(_Csv[None]):
    name = "file-template"
    path = "file-templates/<str:kind>/"
    title = _("Template")
    roles = EVERYONE

    def file(self) -> File:
        if (kind := self.kwargs["kind"]) not in KINDS:
            raise Http404
        return File(f"{kind}.csv", template(kind, translated=self.for_a_person))


class BadRowsFile(OfAnUpload, _Csv[Upload]):
    name = "upload-bad-rows-file"
    path = "uploads/<int:number>/bad-rows/file/"
    title = _("Download the bad rows")
    roles = ONLOOKERS

    def available(self) -> bool:
        return self.object.state == State.REFUSED

    def file(self) -> File:
        faults = self.object.bad_rows.order_by("id").values_list("row", "column", "cause", "cells")
        header: list[object] = ["row", "column", "cause", "cells"]
        named = heading_of if self.for_a_person else str
        if self.for_a_person and get_language() != "en":
            header = [_("Row"), _("Column"), _("Cause"), _("Cells")]
        rows = [
            [row or "", named(column), without_flags(reworded(cause, ours=True)), *cells]
            for row, column, cause, cells in faults
        ]
        return File(f"bad-rows-{self.object.number}.csv", for_excel([header, *rows]))
