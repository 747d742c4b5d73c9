"""Taking a step in a case. One form serves every action, cut down to what that action asks for."""

from collections.abc import Sequence
from dataclasses import fields
from typing import Any

from django import forms
from django.http import Http404
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from ccvportal.agents.signatories import require_may_sign
from ccvportal.common import clock, documents
from ccvportal.common.clock import Stamp
from ccvportal.common.models import User
from ccvportal.common.money import money_text
from ccvportal.common.refusals import Refusal
from ccvportal.discipline.cases import costs, options, proceedings, seats
from ccvportal.discipline.cases.actions import ACTIONS
from ccvportal.discipline.cases.particulars import UNITS, fine_text
from ccvportal.discipline.cases.submissions import GROUNDS, LONGEST_LINE, LONGEST_TERM, PLACES, Submission
from ccvportal.discipline.models import Case
from ccvportal.discipline.sanctions.infractions import infraction_on
from ccvportal.discipline.sanctions.measures import unit_on
from ccvportal.discipline.sanctions.payments import LONGEST_REFERENCE, PAYMENTS
from ccvportal.discipline.texts import LONGEST
from ccvportal.portal.cases import vocabulary
from ccvportal.portal.cases.case import open_case
from ccvportal.web.actions import Action, Done
from ccvportal.web.fields import MoneyField, UploadField
from ccvportal.web.routes import Words

FIELDS_OF = {
    "document": ["upload"],
    "proof": ["upload"],
    "costs": ["costs", *costs.ITEMS, "costs_on_agent"],
    "payment": ["paid_on", "reference"],
    "panel": ["chair", "people"],
}
OPTIONAL = {*FIELDS_OF["costs"], *FIELDS_OF["payment"], "people", "privileged", "reserved", "track"}
SHOWS_COSTS = {*costs.KEEPS_AMOUNTS, "record_costs", "disburse_costs"}
STATES_FACTS = {"warn", "report", "charge"}


def document_field(**extra: Any) -> UploadField:
    limits: dict[str, Any] = {"megabytes": documents.MAX_MEGABYTES, "accept": documents.ACCEPT}
    help_text = _("PDF, image, Word, Excel, CSV or text, up to 20 MB.")
    return UploadField(
        **{"label": _("Document"), "help_text": help_text, "required": False, **limits, **extra}
    )


def long_text(label: Any, **extra: Any) -> forms.CharField:
    return forms.CharField(label=label, max_length=LONGEST, widget=forms.Textarea({"rows": 6}), **extra)


def _line(label: Any) -> forms.CharField:
    return forms.CharField(label=label, max_length=LONGEST_LINE, required=False)


def _cost(name: str) -> MoneyField:
    return MoneyField(label=_(costs.ITEMS[name]), required=False, zero=True)


class StepForm(forms.Form):
    track = forms.IntegerField(label=_("Motion"), required=False, min_value=0, widget=forms.HiddenInput)
    infraction = forms.CharField(label=_("Infraction"), required=False, max_length=16)
    ground = forms.ChoiceField(label=_("Ground"), required=False, choices=vocabulary.translated(GROUNDS))
    place = forms.ChoiceField(
        label=_("How it was delivered"), required=False, choices=vocabulary.translated(PLACES)
    )
    receiver = _line(_("Received by"))
    chair = forms.CharField(label=_("Chair of the panel"), required=False, max_length=150)
    people = forms.MultipleChoiceField(label=_("People"), required=False, widget=forms.CheckboxSelectMultiple)
    text = long_text(_("Grounds and reasons"), required=False)
    reserved = long_text(
        _("Evidence to be delivered later"),
        help_text=_("Name what you cannot deliver now. The panel will fix a term for it (633)."),
        required=False,
    )
    days = forms.IntegerField(label=_("Fine in days"), required=False)
    amount = MoneyField(label=_("Amount"), required=False)
    paid_on = forms.DateField(
        label=_("Day of the payment"), help_text=_("As the bank's statement gives it."), required=False
    )
    reference = forms.CharField(label=_("Bank reference"), max_length=LONGEST_REFERENCE, required=False)
    rate = forms.DecimalField(
        label=_("Yearly yield of the reserve fund"),
        help_text=_("Per cent, from the CCV's report on the fund's interest (619)."),
        required=False,
        min_value=0,
        max_value=100,
        decimal_places=6,
    )
    costs_fees, costs_meetings = _cost("costs_fees"), _cost("costs_meetings")
    costs_experts, costs_other = _cost("costs_experts"), _cost("costs_other")
    # The page asks for the items. A program may send one sum instead.
    costs = MoneyField(label=_("Costs of the procedure"), required=False, zero=True, widget=forms.HiddenInput)
    costs_on_agent = forms.BooleanField(label=_("The agent bears the costs"), required=False)
    term = forms.IntegerField(
        label=_("Business days allowed"), required=False, min_value=1, max_value=LONGEST_TERM
    )
    signer = _line(_("Signed by"))
    position = _line(_("Signer's position"))
    address = _line(_("The agent's address, and the person concerned if any"))
    privileged = forms.BooleanField(
        label=_("The file holds privileged information"),
        help_text=_(
            "Then only the resolution is published. Otherwise anybody can read the whole file (653)."
        ),
        required=False,
    )
    upload = document_field()


def _named(users: list[User]) -> list[tuple[str, str]]:
    return [(user.username, seats.name_of(user)) for user in users]


class TakeStep(Action[Case]):
    name, path, title = (
        "case-step",
        "discipline/cases/<str:number>/steps/<str:action>/",
        _("Take a step in a case"),
    )
    lede = _("It goes into the file under your name, and cannot be undone.")
    roles, parent, form_class = vocabulary.MAY_HAVE_A_PART, "case", StepForm
    api_fields = vocabulary.ENTRY_COLUMNS

    option: options.Option | None
    refusal: Refusal | None

    def load(self) -> Case:
        reader, case = open_case(self)
        if self.kwargs["action"] not in ACTIONS or not reader.follows(case):
            raise Http404
        self.kind = ACTIONS[self.kwargs["action"]]
        if self.kind.code in PAYMENTS:
            self.lede = _("It goes into the file under your name. Reversing it takes a second person.")  # type: ignore[misc]
        self.submit_label = self.heading()  # type: ignore[misc]
        try:
            self.option, self.refusal = (
                options.choose(case, reader.parts(case), self.kind.code, clock.now()),
                None,
            )
            if self.kind.code == "acknowledge":
                require_may_sign(reader.user, clock.now(), for_service=True)
        except Refusal as refusal:
            self.option, self.refusal = None, refusal
        return case

    def heading(self) -> Words:
        return vocabulary.ACTION_NAMES[self.kind.code]

    def available(self) -> bool:
        # What was sent is judged by the service at the moment it arrived, and stays in the form if refused.
        return self.refusal is None or self.request.method == "POST"

    def context(self) -> dict[str, Any]:
        return {"refusal": self.refusal} if self.refusal and self.request.method != "POST" else {}

    def facts(self) -> Sequence[tuple[Words, Any]]:
        case = self.object
        facts = [(_("Case"), case.number), (_("Agent"), case.agent.name)]
        facts += (
            [(_("Infraction"), f"{case.infraction} · {vocabulary.described(case)}")]
            if case.infraction
            else []
        )
        facts += [(_("Article"), self.option.transition.article)] if self.option else []
        facts += [(_("Measure"), vocabulary.measure_text(case))] if case.imposed else []
        if self.option and self.kind.code in {"confirm", "impose", "execute", "ratify"} and case.days:
            unit, value = unit_on(case.deadline)
            facts.append((_("Fine"), fine_text(case.days, unit, value)))
        if case.costs and self.kind.code in SHOWS_COSTS:
            bearer = case.agent.name if case.costs_on_agent else "CCV"
            facts += [(_("Costs of the procedure"), money_text(case.costs)), (_("Costs borne by"), bearer)]
        return facts

    def initial(self) -> dict[str, Any]:
        case = self.object
        if not self.option:
            return {}
        values: dict[str, Any] = {"days": case.days or None, "signer": seats.name_of(self.request.user)}  # type: ignore[arg-type]
        values["paid_on"] = clock.today()
        if self.kind.code in STATES_FACTS:
            values["text"] = case.facts or vocabulary.described(case)
        if "costs" in self.kind.asks:
            values |= case.cost_items
            values["costs_on_agent"] = case.costs_on_agent and self.kind.code in costs.KEEPS_BEARER
        if self.kind.code == "designate":
            part = seats.designated_part(self.option.part)
            values["people"] = [seat.user.username for seat in case.seats.all() if seat.part == part]
        return values | ({"amount": case.imposed.outstanding} if case.imposed else {})

    def adjust(self, form: Any) -> None:
        asks = self.kind.asks
        wanted = {"track", *(name for ask in asks for name in FIELDS_OF.get(ask, [ask]))}
        form.fields = {name: field for name, field in form.fields.items() if name in wanted}
        optional = OPTIONAL | ({"upload"} if "document" in asks else set())
        if "days" in form.fields and not self._explain_days(form.fields["days"]):
            form.fields["days"].widget, optional = forms.HiddenInput(), optional | {"days"}
        for name, field in form.fields.items():
            # A step that cannot be taken is refused for that, not for what its form lacks.
            field.required = name not in optional and self.option is not None
        if self.kind.code in STATES_FACTS:
            form.fields["text"].label = _("The facts")
        if self.kind.code in costs.KEEPS_AMOUNTS:
            form.fields["costs_fees"].help_text = _("With all four empty, the costs stay. Write 0 for none.")
        # An unticked box is not sent, so it means no only beside the total, which the page always sends.
        self.states_costs = "costs" in form.data or "costs_on_agent" in form.data
        self._offer_choices(form.fields)

    def _explain_days(self, field: forms.Field) -> bool:
        case = self.object
        if not case.infraction or not (infraction := infraction_on(case.deadline, case.infraction)).fined:
            return False
        unit, value = unit_on(case.deadline)
        field.help_text = gettext(
            "From %(least)s to %(most)s, by its gravity. A day of the %(unit)s was %(value)s."
        ) % {
            "least": f"{infraction.minimum:,}",
            "most": f"{infraction.maximum:,}",
            "unit": gettext(UNITS[unit]),
            "value": money_text(value),
        }
        return True

    def _offer_choices(self, shown: dict[str, Any]) -> None:
        case = self.object
        if "infraction" in shown:
            shown["infraction"].widget = forms.Select(choices=vocabulary.infraction_choices(case.deadline))
        if self.option and "chair" in shown:
            candidates = _named(seats.panel_candidates(case))
            shown["chair"].widget = forms.Select(choices=candidates)
            shown["people"].choices, shown["people"].label = candidates, _("Other members")
            shown["people"].help_text = _("Those who have a conflict with this agent are left out.")
        elif self.option and "people" in shown:
            shown["people"].choices = _named(seats.designation_candidates(case, self.option.part))
        elif "people" in shown:
            shown["people"].valid_value = lambda _name: True

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        given = {
            field.name: data[field.name] for field in fields(Submission) if data.get(field.name) is not None
        }
        given["cost_items"] = {name: data[name] for name in costs.ITEMS if data.get(name) is not None}
        if not self.states_costs:
            given.pop("costs_on_agent", None)
        user: Any = self.viewer.user
        entry = proceedings.act(
            stamp, user, self.object.number, self.kind.code, Submission(**given), data["track"]
        )
        message = gettext("Recorded in the file: %(step)s.") % {"step": self.heading()}
        return Done(message, vocabulary.case_url(self.object), entry)
