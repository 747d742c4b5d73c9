"""What a person does with an upload: send it, check it again, confirm it or discard it."""

from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from ccvportal.common.clock import Stamp
from ccvportal.files.headings import heading_of
from ccvportal.files.kinds import KINDS
from ccvportal.imports import uploads
from ccvportal.imports.models import Upload
from ccvportal.portal.imports import commands
from ccvportal.portal.imports.reading_forms import OptionsForm, file_field, options_in
from ccvportal.portal.imports.uploads import (
    KIND_LABELS,
    NUMBER,
    STATE,
    UPLOADERS,
    OfAnUpload,
    State,
    needs_two,
)
from ccvportal.web.actions import Action, Done
from ccvportal.web.commands import Facts
from ccvportal.web.routes import Object, Words, url


class UploadAction(Action[Object]):
    roles = UPLOADERS
    api_fields = [NUMBER, STATE]

    def done(self, message: Words, upload: Upload) -> Done:
        return Done(message, url("upload", number=upload.number), upload)


class UploadForm(OptionsForm):
    kind = forms.ChoiceField(label=_("Kind of file"), choices=list(KIND_LABELS.items()))
    file = file_field()
    field_order = ["kind", "file"]

    def clean(self) -> None:
        # Stored while the form is cleaned, so that a large file is written to disk before the lock is taken.
        if not self.errors:
            self.cleaned_data["sha256"] = uploads.keep(self.cleaned_data["file"].chunks())


def _headings(kind: str) -> str:
    columns = KINDS[kind].having(()).columns
    return ", ".join(("[{}]" if each.optional else "{}").format(heading_of(each.name)) for each in columns)


class UploadFile(UploadAction):
    name = "upload-file"
    path = "uploads/new/"
    title = _("Upload a file")
    lede = _("Downloads from Banco de México, Yahoo Finance and Investing.com need no editing.")
    submit_label = _("Check the file")
    parent = "uploads"
    button_style = "primary"
    template = "imports/upload_file.html"
    form_class = UploadForm

    def context(self) -> dict[str, Any]:
        kinds = [
            {"name": name, "label": label, "columns": _headings(name)} for name, label in KIND_LABELS.items()
        ]
        return {"kinds": kinds, "options": list(OptionsForm.base_fields)}

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        upload = uploads.receive(stamp, data["kind"], data["file"].name, data["sha256"], options_in(data))
        return self.done(_("The file was received."), upload)


class LoadTrades(UploadFile):
    name = "load-trades"
    path = "uploads/trades/"
    title = _("Load trades")
    lede = _("Each file is checked first. Nothing is stored until you confirm what was understood.")
    button_style = ""
    api = False

    def initial(self) -> dict[str, Any]:
        return {"kind": "trades"}


class CheckAgain(OfAnUpload, UploadAction[Upload]):
    name = "check-upload"
    path = "uploads/<int:number>/check/"
    title = _("Check again")
    lede = _("Read the same file with other options, or after adding what it lacked.")
    parent = "upload"
    form_class = OptionsForm
    edits = True

    def available(self) -> bool:
        return self.object.state in (State.READY, State.REFUSED)

    def initial(self) -> dict[str, Any]:
        return self.object.options

    def adjust(self, form: Any) -> None:
        for name, kind in (("security", "prices"), ("basis", "prices"), ("rate", "rates")):
            if self.object.kind != kind:
                del form.fields[name]

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        return self.done(
            _("The file was received."), uploads.check_again(stamp, self.object.number, options_in(data))
        )


class ConfirmForm(forms.Form):
    accept_jumps = forms.BooleanField(label=_("I have checked the jumps, and they are right"), required=False)


class ConfirmUpload(OfAnUpload, UploadAction[Upload]):
    name = "confirm-upload"
    path = "uploads/<int:number>/confirm/"
    title = _("Load the file")
    parent = "upload"
    button_style = "primary"
    form_class = ConfirmForm

    def available(self) -> bool:
        return self.object.state == State.READY

    @property
    def second_person(self) -> bool:  # type: ignore[override]
        return needs_two(self.object)

    def adjust(self, form: Any) -> None:
        if not self.findings.jump_count:
            form.fields["accept_jumps"].widget = forms.HiddenInput()

    def facts(self) -> Facts:
        return commands.upload_facts(self.object)

    def command(self, data: dict[str, Any]) -> commands.ConfirmUpload:
        return commands.ConfirmUpload(self.object, data["accept_jumps"])


class DiscardUpload(OfAnUpload, UploadAction[Upload]):
    name = "discard-upload"
    path = "uploads/<int:number>/discard/"
    title = _("Discard the file")
    lede = _("Nothing in it will be stored.")
    parent = "upload"

    def available(self) -> bool:
        return self.object.state in (State.CHECKING, State.READY)

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        return self.done(_("The file was discarded."), uploads.discard(stamp, self.object.number))
