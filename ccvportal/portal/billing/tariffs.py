"""The tariffs in force, and those announced (articles 801 to 804)."""

from django.utils.translation import gettext_lazy as _

from ccvportal.billing.statement_lines import rate_text
from ccvportal.common import clock
from ccvportal.portal.billing.statements import assumed_column
from ccvportal.portal.rulebook.parameter_values import readable
from ccvportal.rulebook.definitions.billing import BANDS, DEFINITIONS
from ccvportal.rulebook.parameters import parameters_on
from ccvportal.web.columns import Code, Day, Money, Nested, Number, Text
from ccvportal.web.pages import Page, Record
from ccvportal.web.routes import Nav, Section
from ccvportal.web.screens import show_all
from ccvportal.web.viewer import PUBLIC

ASSUMED = assumed_column(lambda row: row["assumed"])


class Tariffs(Page[Record]):
    name = "tariffs"
    path = "public/tariffs/"
    title = _("Tariffs")
    lede = _("Before VAT. The board approves each change, which is announced a month ahead (article 802).")
    roles = PUBLIC
    nav = Nav(Section.PUBLIC, 60)
    api_fields = [
        Day("date", _("In force on")),
        Nested(
            "bands",
            _("Fee for registration, netting and settlement"),
            columns=[
                Money("floor", _("Monthly amount from")),
                Number("rate", _("Variable factor")),
                Money("fixed", _("Fixed factor")),
                ASSUMED,
            ],
        ),
        Nested(
            "tariffs",
            _("Other fees"),
            columns=[
                Code("name", _("Name")),
                Text("label", _("Concept")),
                Code("value", _("Value")),
                Text("source", _("Source")),
                ASSUMED,
            ],
        ),
        Nested(
            "announced",
            _("Announced changes"),
            columns=[
                Day("effective_from", _("Holds from")),
                Text("label", _("Concept")),
                Text("value", _("Value")),
            ],
        ),
    ]
    fields = show_all(tables={"tariffs": show_all(without=["name"])})

    def load(self) -> Record:
        today = parameters_on(clock.today())
        by_name = {definition.name: definition for definition in DEFINITIONS}
        assumed = today.is_assumed("fee_clearing_bands")
        return {
            "date": today.day,
            "bands": [
                {"floor": band.floor, "rate": rate_text(band.rate), "fixed": band.fixed, "assumed": assumed}
                for band in today.value("fee_clearing_bands")
            ],
            "tariffs": [
                {
                    "name": name,
                    "label": each.label,
                    "value": readable(each.name, today.text(name)),
                    "source": each.source,
                    "assumed": today.is_assumed(name),
                }
                for name, each in by_name.items()
                if each.kind is not BANDS
            ],
            "announced": [
                {
                    "effective_from": row.effective_from,
                    "label": each.label,
                    "value": readable(each.name, row.value),
                }
                for row in today.rows
                if row.effective_from > today.day and (each := by_name.get(row.name))
            ],
        }
