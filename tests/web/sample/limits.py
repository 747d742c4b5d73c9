"""A subject that uses every part of the kit, over tables that exist anyway."""

from django import forms

from ccvportal.agents.models import Limit
from ccvportal.common.refusals import Refusal
from ccvportal.web.actions import Action, Done
from ccvportal.web.columns import AgentCode, Instant, Money, Serial, Text
from ccvportal.web.fields import MoneyField, SelectionField, UploadField
from ccvportal.web.filters import text_filter
from ccvportal.web.listings import Listing
from ccvportal.web.pages import Download, File, Page
from ccvportal.web.routes import Link, Nav, Section, url
from ccvportal.web.screens import show, show_all
from ccvportal.web.viewer import OPERATORS, READERS


class Limits(Listing[Limit]):
    name = "sample-limits"
    path = "sample/limits/"
    title = "Limits"
    roles = READERS
    nav = Nav(Section.GUARANTEES)
    owner = "agent"
    empty = "No limit has been set."
    page_size = 2
    buttons = ["sample-add"]
    bulk = ["sample-count"]
    filters = {"author": text_filter("author", "Author")}
    api_fields = [
        Serial("number", "Number", "pk"),
        Text("grantor", "Grantor", "clearing_agent__code"),
        Text("author", "Author"),
        Money("amount", "Amount"),
        Instant("effective_at", "From"),
    ]
    columns = show_all(links={"number": lambda row: url("sample-limit", number=row.pk)}, totals=["amount"])

    def rows(self):
        return Limit.objects.all()

    def row_key(self, row):
        return str(row.pk)

    def row_buttons(self, row):
        return [Link("sample-letter", {"number": row.pk})]


class LimitsInMemory(Limits):
    name = "sample-limits-in-memory"
    path = "sample/limits-in-memory/"
    nav = None
    order = ["-pk"]

    def rows(self):
        return list(Limit.objects.all())


class OneLimit(Page[Limit]):
    name = "sample-limit"
    path = "sample/limits/<int:number>/"
    title = "Limit"
    roles = READERS
    parent = "sample-limits"
    buttons = ["sample-letter"]
    api_fields = [Money("amount", "Amount"), AgentCode(), Text("author", "Author")]
    figures = show("amount")
    listings = ["sample-limits"]

    def load(self):
        return self.viewer.find(Limit.objects, "agent", pk=self.kwargs["number"])


class Letter(Download[Limit]):
    name = "sample-letter"
    path = "sample/limits/<int:number>/letter/"
    title = "Letter"
    roles = READERS
    load = OneLimit.load

    def file(self):
        return File("limit.txt", str(self.object.amount).encode())


class AddForm(forms.Form):
    amount = MoneyField(label="Amount")
    paper = UploadField(required=False, megabytes=1)


class Add(Action):
    """Needs a second person above 1,000 pesos. An agent's limits may not add up to more than 10,000."""

    name = "sample-add"
    path = "sample/limits/new/"
    title = "Add a limit"
    roles = OPERATORS
    parent = "sample-limits"
    form_class = AddForm
    on_behalf = True
    api_fields = [Money("amount", "Amount")]

    def needs_second_person(self, data):
        return data["amount"] > 1000_00

    def preview(self, stamp, data):
        return [("Twice that", data["amount"] * 2)]

    def perform(self, stamp, data):
        author = data["paper"].read().decode() if data["paper"] else stamp.actor
        made = self.agent.limits.create(
            amount=data["amount"], effective_at=stamp.at, set_at=stamp.at, author=author
        )
        if sum(limit.amount for limit in self.agent.limits.all()) > 10_000_00:
            raise Refusal("too_much", "That is too much.")
        return Done("The limit was added.", result=made)


class CountForm(forms.Form):
    selection = SelectionField()


class Count(Action):
    name = "sample-count"
    path = "sample/limits/count/"
    title = "Count"
    roles = OPERATORS
    form_class = CountForm
    writes = False

    def perform(self, stamp, data):
        return f"{len(data['selection'])} were ticked."
