"""The command that changes a parameter."""

from datetime import date

from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from ccvportal.common import clock
from ccvportal.common.clock import Stamp
from ccvportal.portal.margin import effects
from ccvportal.rulebook.definition import Definition
from ccvportal.rulebook.definitions import margin
from ccvportal.rulebook.parameters import definitions, parameters_on, set_parameter
from ccvportal.web.commands import Command, Done, Facts
from ccvportal.web.routes import Words, url
from ccvportal.web.viewer import Viewer

AFFECT_MARGIN = {each.name for each in margin.DEFINITIONS if not each.name.endswith(("_minutes", "_hours"))}


def notice_text(definition: Definition) -> Words:
    if months := definition.notice.months:
        return ngettext("%(count)s month", "%(count)s months", months) % {"count": months}
    if days := definition.notice.business_days:
        return ngettext("%(count)s business day", "%(count)s business days", days) % {"count": days}
    return _("From the next day")


def parameter_facts(name: str) -> Facts:
    definition = definitions()[name]
    return [
        (definition.label, parameters_on(clock.today()).text(name)),
        (_("Notice period"), notice_text(definition)),
    ]


class SetParameter(Command):
    name = "rulebook.set_parameter"

    parameter: str
    value: str
    effective_from: date
    source: str

    def in_view(self, viewer: Viewer) -> bool:
        return self.parameter in definitions()

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts | str:
        if self.parameter not in AFFECT_MARGIN:
            return parameter_facts(self.parameter)
        return effects.effect_html(effects.parameter_effect(stamp, self.parameter, self.value))

    def run(self, stamp: Stamp, viewer: Viewer) -> Done:
        set_parameter(stamp, self.parameter, self.value, self.effective_from, self.source)
        label = definitions()[self.parameter].label
        values = {"label": label, "value": self.value, "day": self.effective_from}
        return Done(
            _("%(label)s will be %(value)s from %(day)s.") % values, url("parameter", name=self.parameter)
        )
