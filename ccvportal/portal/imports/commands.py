"""The command that loads an uploaded file."""

from django.utils.translation import gettext as _
from django.utils.translation import pgettext_lazy

from ccvportal.common.clock import Stamp
from ccvportal.imports import uploads
from ccvportal.imports.models import Upload
from ccvportal.imports.preview import Findings
from ccvportal.portal.imports.uploads import KIND_LABELS
from ccvportal.web.commands import Command, Done, Facts
from ccvportal.web.routes import url
from ccvportal.web.viewer import Viewer


def upload_facts(upload: Upload) -> Facts:
    findings = Findings(**upload.findings)
    return [
        (_("File"), upload.name),
        (_("Kind of file"), KIND_LABELS[upload.kind]),
        (pgettext_lazy("records", "New"), f"{findings.new:,}"),
        (pgettext_lazy("records", "Corrected"), f"{findings.changed:,}"),
        (pgettext_lazy("records", "Already there"), f"{findings.unchanged:,}"),
    ]


class ConfirmUpload(Command):
    name = "imports.confirm_upload"

    upload: Upload
    accept_jumps: bool

    def available(self) -> bool:
        return self.upload.state == Upload.State.READY

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        rows = [
            (f"{_('Row')} {each['row']}", " · ".join(filter(None, each["cells"])))
            for each in Findings(**self.upload.findings).sample
        ]
        return [*upload_facts(self.upload), *rows]

    def run(self, stamp: Stamp, viewer: Viewer) -> Done:
        upload = uploads.confirm(stamp, self.upload.number, accept_jumps=self.accept_jumps)
        return Done(_("The load was confirmed."), url("upload", number=upload.number), upload)
