"""A page about one thing, and a file to download. Each is also an API route."""

import inspect
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from io import BytesIO
from typing import Any, ClassVar, Self

from django import forms
from django.http import FileResponse, HttpResponseBase, QueryDict
from django.shortcuts import render

from ccvportal.web.columns import Column
from ccvportal.web.fields import fit
from ccvportal.web.routes import Object, Route
from ccvportal.web.screens import Columns, RecordRoute, Screen, show, show_all

# The object of a page that only hands its values to fields. Name a type once Python reads one of them.
Record = Mapping[str, object]


class _Queried(Route[Object]):
    """A route whose query string is read by `query_form`, into `self.params`, before `load` runs."""

    query_form: ClassVar[type[forms.Form]] = forms.Form

    params: dict[str, Any] = {}

    def ask(self, query: QueryDict, *, optional: bool = False) -> Self:
        """Read the query into `self.params`. With `optional`, an unanswered form is shown blank."""
        needs_answers = any(field.required for field in self.query_form.base_fields.values())
        self.form = self.query_form(None if optional and needs_answers and not query else query)
        fit(self.form, self.viewer)
        self.params = self.form.cleaned_data if self.form.is_valid() else {}
        return self

    def render_form_alone(self) -> HttpResponseBase:
        values = {"title": self.title, "lede": self.lede, "form": self.form}
        return render(self.request, "kit/query.html", values, status=400 if self.form.errors else 200)


class Page(_Queried[Object], RecordRoute[Object]):
    """A page about `self.object`. The API gives its `api_fields`; the screen shows `figures` and `fields`."""

    screens = ("figures", "fields")
    figures: ClassVar[Columns] = show()
    fields: ClassVar[Columns] = show_all()
    listings: ClassVar[Sequence[str]] = ()

    @classmethod
    def columns_of(cls, screen: Screen) -> list[Column]:
        """On a page, `show_all` leaves out the fields that are already shown as figures."""
        columns = super().columns_of(screen)
        if screen.entries is not None or screen is inspect.getattr_static(cls, "figures"):
            return columns
        figures = {figure.key for figure in cls.figures}
        return [column for column in columns if column.key not in figures]

    @classmethod
    def has_api(cls) -> bool:
        return cls.api and bool(cls.published_fields())

    def respond(self) -> HttpResponseBase:
        self.ask(self.request.GET, optional=True)
        if self.form.is_valid():
            return self.open().render("kit/page.html", form=self.form)
        return self.render_form_alone()


@dataclass(frozen=True)
class File:
    name: str
    content: bytes


class Download(_Queried[Object]):
    """A file, which the portal and the API serve alike."""

    def file(self) -> File | HttpResponseBase:
        raise NotImplementedError

    def served(self) -> HttpResponseBase:
        file = self.open().file()
        if isinstance(file, File):
            return FileResponse(BytesIO(file.content), as_attachment=True, filename=file.name)
        return file

    def respond(self) -> HttpResponseBase:
        self.ask(self.request.GET, optional=True)
        return (self.to_prepare() or self.served()) if self.form.is_valid() else self.render_form_alone()
