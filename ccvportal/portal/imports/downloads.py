"""Templates to fill in, and a refused file's bad rows."""

from django.http import Http404
from django.utils.translation import gettext_lazy as _

from ccvportal.files.kinds import KINDS
from ccvportal.files.writing import for_excel, template
from ccvportal.imports.models import Upload
from ccvportal.portal.imports.uploads import ONLOOKERS, OfAnUpload, State
from ccvportal.web.pages import Download, File
from ccvportal.web.viewer import EVERYONE


class FileTemplate(Download):
    name = "file-template"
    path = "file-templates/<str:kind>/"
    title = _("Template")
    roles = EVERYONE

    def file(self) -> File:
        if (kind := self.kwargs["kind"]) not in KINDS:
            raise Http404
        return File(f"{kind}.csv", template(kind))


class BadRowsFile(OfAnUpload, Download[Upload]):
    name = "upload-bad-rows-file"
    path = "uploads/<int:number>/bad-rows/file/"
    title = _("Download the bad rows")
    roles = ONLOOKERS

    def available(self) -> bool:
        return self.object.state == State.REFUSED

    def file(self) -> File:
        faults = self.object.bad_rows.order_by("id").values_list("row", "column", "cause", "cells")
        rows = [[row or "", column, cause, *cells] for row, column, cause, cells in faults]
        return File(
            f"bad-rows-{self.object.number}.csv", for_excel([["row", "column", "cause", "cells"], *rows])
        )
