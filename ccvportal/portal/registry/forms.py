"""Forms that several of the registry's pages use."""

from collections.abc import Callable
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from ccvportal.common.refusals import Refusal
from ccvportal.registry.identifiers import clean_lei, clean_rfc
from ccvportal.registry.member_file import Details
from ccvportal.web.fields import ReasonField


class CheckedField(forms.CharField):
    """Shows a rule's refusal beside the field that it is about."""

    def __init__(self, rule: Callable[[str], str], **options: Any) -> None:
        self.rule = rule
        super().__init__(**{"max_length": 40, **options})

    def clean(self, value: Any) -> str:
        text = super().clean(value)
        try:
            return text and self.rule(text)
        except Refusal as refusal:
            raise forms.ValidationError(refusal.message, refusal.code) from None


class DetailsForm(forms.Form):
    rfc = CheckedField(clean_rfc, label="RFC")
    lei = CheckedField(clean_lei, label="LEI", required=False)
    address = forms.CharField(label=_("Tax address"), max_length=300)
    phone = forms.CharField(label=_("Telephone"), max_length=60)
    email = forms.EmailField(label=_("Contact email"), max_length=254)


class ReasonForm(forms.Form):
    reason = ReasonField()


def details_in(data: dict[str, Any]) -> Details:
    return Details(**{name: data[name] for name in DetailsForm.base_fields})
