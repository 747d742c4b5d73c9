"""Requests against the published schema: what departs from it is a 400, and what the rules refuse a 409."""

import pytest
from django import forms
from django.http import QueryDict
from django.utils import translation

from ccvportal.web.api import validation
from ccvportal.web.api.inputs import form_schema
from ccvportal.web.api.problems import InvalidInput
from ccvportal.web.fields import MoneyField, SelectionField, SharesField, UploadField


class Order(forms.Form):
    amount = MoneyField()
    shares = SharesField()
    urgent = forms.BooleanField()
    side = forms.ChoiceField(choices=[("buy", "Buy"), ("sell", "Sell")])
    note = forms.CharField(max_length=5)
    day = forms.DateField()
    selection = SelectionField()
    paper = UploadField()


SCHEMA = form_schema(Order.base_fields)


def refusal(sent, language="en"):
    with translation.override(language), pytest.raises(InvalidInput) as refused:
        validation.checked(SCHEMA, sent)
    return refused.value.status, {error["field"]: error["detail"] for error in refused.value.errors}


def nested(depth):
    value = []
    for _level in range(depth):
        value = [value]
    return value


@pytest.mark.parametrize(
    "sent",
    [
        {"amount": "1.50", "shares": 3, "urgent": True, "selection": ["a", "b"]},
        QueryDict("amount=1.50&shares=3&urgent=true&selection=a&selection=b"),
    ],
)
def test_json_and_a_query_reach_the_form_as_the_same_text(sent):
    texts = {"amount": ["1.50"], "shares": ["3"], "urgent": ["true"], "selection": ["a", "b"]}
    assert dict(validation.checked(SCHEMA, sent).lists()) == texts


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("amount", [1.5, "1.505", "0.00", "1.50\n", None, ["1.50"]]),
        ("shares", ["3", 3.0, True, 0, 10**30]),
        ("urgent", ["true", 1]),
        ("side", ["BUY", {"buy": 1}]),
        ("note", ["", "sixsix", nested(5000)]),
        ("day", ["10/03/2025"]),
        ("selection", ["a", [""], [1], [["a"]]]),
        ("paper", ["not a file"]),
        ("unheard_of", [1]),
    ],
)
def test_a_value_that_departs_from_the_schema_is_named(name, values):
    for value in values:
        status, errors = refusal({name: value})
        assert (status, list(errors)) == (400, [name])


@pytest.mark.parametrize(
    "query", ["shares=1_0", "shares=0", "shares=1&shares=2", "urgent=yes", "note=a&note=b"]
)
def test_a_query_is_held_to_the_same_schema(query):
    status, errors = refusal(QueryDict(query))
    assert (status, list(errors)) == (400, [query.partition("=")[0]])


def test_every_cause_is_given_in_the_users_language():
    assert refusal({"side": "hold", "colour": "red"}, "es-mx")[1] == {
        "side": "Se esperaba: string (buy, sell).",
        "colour": "No existe ese campo.",
    }


def test_an_oversized_list_is_refused_without_checking_all_of_it():
    # The last item would be a 400, had it been reached.
    keys = [*map(str, range(validation.LONGEST_LIST)), None]
    assert refusal({"selection": keys}) == (409, {"selection": "The list is too long. Send it in parts."})
