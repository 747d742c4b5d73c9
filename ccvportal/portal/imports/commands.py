"""The command that loads an uploaded file."""

from django.utils.translation import gettext as _
from django.utils.translation import pgettext_lazy

from ccvportal.agents.models import Agent
from ccvportal.common.clock import Stamp
from ccvportal.common.money import CASH, money_text, price_text
from ccvportal.imports import uploads
from ccvportal.imports.margin_effect import Effect
from ccvportal.imports.models import Upload
from ccvportal.imports.preview import Findings
from ccvportal.portal.imports.uploads import KIND_LABELS, warnings_of
from ccvportal.web.commands import WARNING, Command, Done, Facts, Holding, change
from ccvportal.web.routes import url
from ccvportal.web.viewer import Viewer

JUMPS_IN_A_PREVIEW = 10


def margin_facts(effects: list[Effect]) -> Facts:
    facts = [
        (f"{each['agent']} · {label}", change(money_text(before), money_text(after)))
        for each in effects
        for label, before, after in (
            (_("Amount required"), each["requirement_before"], each["requirement"]),
            (_("Shortfall"), each["shortfall_before"], each["shortfall"]),
        )
        if before != after
    ]
    return facts or [(_("Effect on margin"), _("No agent's requirement or shortfall changes."))]


def upload_facts(upload: Upload) -> Facts:
    findings = Findings(**upload.findings)
    return [
        (_("File"), upload.name),
        (_("Kind of file"), KIND_LABELS[upload.kind]),
        (pgettext_lazy("records", "New"), f"{findings.new:,}"),
        (pgettext_lazy("records", "Corrected"), f"{findings.changed:,}"),
        (pgettext_lazy("records", "Already there"), f"{findings.unchanged:,}"),
        *([(_("Cash in the file"), money_text(findings.cash))] if findings.cash else []),
    ]


class ConfirmUpload(Command):
    name = "imports.confirm_upload"

    upload: Upload
    accept_jumps: bool

    def available(self) -> bool:
        return self.upload.state == Upload.State.READY

    def concerns(self, viewer: Viewer) -> Agent | None:
        return Agent.objects.filter(code=Findings(**self.upload.findings).holder).first()

    def at_stake(self, viewer: Viewer) -> Holding | None:
        cash = Findings(**self.upload.findings).cash
        return (CASH, cash) if cash else None

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        findings = Findings(**self.upload.findings)
        warnings = [(WARNING, warning) for warning in warnings_of(self.upload)]
        margin = margin_facts(findings.margin) if findings.rewrites_prices else []
        jumps = [
            (
                f"{each['series']} · {each['date']}",
                change(price_text(each["before"]), price_text(each["after"])),
            )
            for each in findings.jumps[:JUMPS_IN_A_PREVIEW]
        ]
        rows = [
            (f"{_('Row')} {each['row']}", " · ".join(filter(None, map(each.get, findings.columns))))
            for each in findings.readable_sample(self.upload.kind)
        ]
        return [*upload_facts(self.upload), *warnings, *margin, *jumps, *rows]

    def run(self, stamp: Stamp, viewer: Viewer) -> Done:
        upload = uploads.confirm(stamp, self.upload.number, accept_jumps=self.accept_jumps)
        return Done(_("The load was confirmed."), url("upload", number=upload.number), upload)
