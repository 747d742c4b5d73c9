"""Commands that override a mark, and lift an override."""

from django.template.loader import render_to_string
from django.utils.translation import gettext as _

from ccvportal.common.clock import Stamp
from ccvportal.common.money import price_text
from ccvportal.market.hours import trading_hours
from ccvportal.market.models import Security
from ccvportal.market.prices import marks
from ccvportal.portal.market.commands import on_margin
from ccvportal.portal.marks.effects import ON_SCREEN, effect_of_mark
from ccvportal.web.commands import Command, Done, Facts, change
from ccvportal.web.routes import url
from ccvportal.web.viewer import Viewer
from settlement.marks import decisions


def _mark_text(stamp: Stamp, security: Security) -> str:
    mark = marks(stamp.at, [security.pk]).get(security.pk)
    return price_text(mark.price) if mark else "—"


class OverrideMark(Command):
    """The price is in millionths."""

    name = "marks.override"

    security: Security
    price: int
    reason: str

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts | str:
        closes = trading_hours(stamp.day).closes
        facts = [
            (_("Security"), self.security.key),
            (_("Mark"), change(_mark_text(stamp, self.security), price_text(self.price))),
            (_("No trade moves it until"), f"{closes:%H:%M}" if stamp.at < closes else "24:00"),
        ]
        table = {"columns": ON_SCREEN, "rows": effect_of_mark(stamp.at, self.security.pk, self.price)}
        return render_to_string("marks/override_preview.html", {"facts": facts, **table})

    def run(self, stamp: Stamp, viewer: Viewer) -> Done:
        decisions.override_mark(stamp, self.security, self.price, self.reason)
        return Done(_("The mark was overridden."), url("mark", key=self.security.key))


class LiftOverride(Command):
    name = "marks.lift_override"

    security: Security

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        before, after = _mark_text(stamp, self.security), ["—"]

        def lift() -> None:
            decisions.lift_override(stamp, self.security)
            after.append(_mark_text(stamp, self.security))

        margin = on_margin(stamp, lift)
        return [(_("Security"), self.security.key), (_("Mark"), change(before, after[-1])), *margin]

    def run(self, stamp: Stamp, viewer: Viewer) -> Done:
        decisions.lift_override(stamp, self.security)
        return Done(_("The override was lifted."), url("mark", key=self.security.key))
