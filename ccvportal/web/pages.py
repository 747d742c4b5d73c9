"""A page about one thing, and a file to download. Each is also an API route."""

from collections.abc import Sequence
from dataclasses import dataclass
from io import BytesIO
from typing import Any, ClassVar, Self

from django import forms
from django.http import FileResponse, HttpResponseBase, QueryDict
from django.shortcuts import render

from ccvportal.web.columns import Column
from ccvportal.web.fields import fit
from ccvportal.web.routes import Route


class _Queried(Route):
    """A route whose query string is read by `query_form`, into `self.params`, before `load` runs."""

    query_form: ClassVar[type[forms.Form]] = forms.Form

    params: dict[str, Any] = {}

    def ask(self, query: QueryDict, *, optional: bool = False) -> Self:
        """With `optional`, a form that needs answers and was given none is shown blank."""
        needs_answers = any(field.required for field in self.query_form.base_fields.values())
        self.form = self.query_form(None if optional and needs_answers and not query else query)
        fit(self.form, self.viewer)
        self.params = self.form.cleaned_data if self.form.is_valid() else {}
        return self

    def render_form_alone(self) -> HttpResponseBase:
        values = {"title": self.title, "lede": self.lede, "form": self.form}
        return render(self.request, "kit/query.html", values, status=400 if self.form.errors else 200)


class Page(_Queried):
    """`figures` and `fields` are columns over `self.object`. With neither, there is no API route."""

    figures: ClassVar[Sequence[Column]] = ()
    fields: ClassVar[Sequence[Column]] = ()
    listings: ClassVar[Sequence[str]] = ()

    @classmethod
    def has_api(cls) -> bool:
        return cls.api and bool(cls.figures or cls.fields)

    def respond(self) -> HttpResponseBase:
        self.ask(self.request.GET, optional=True)
        if self.form.is_valid():
            return self.open().render("kit/page.html", form=self.form)
        return self.render_form_alone()


@dataclass(frozen=True)
class File:
    name: str
    content: bytes


class Download(_Queried):
    def file(self) -> File | HttpResponseBase:
        raise NotImplementedError

    def served(self) -> HttpResponseBase:
        file = self.open().file()
        if isinstance(file, File):
            return FileResponse(BytesIO(file.content), as_attachment=True, filename=file.name)
        return file

    def respond(self) -> HttpResponseBase:
        self.ask(self.request.GET, optional=True)
        return self.served() if self.form.is_valid() else self.render_form_alone()
