"""A fictional applicant, and short ways to move its application along."""

from contextlib import contextmanager
from dataclasses import replace

import pytest
from django.core.files.base import ContentFile

from ccvportal.common.refusals import Refusal
from ccvportal.registry import applications
from ccvportal.registry.member_file import Details, Numbers
from tests.builders import stamp

DETAILS = Details(
    "CBN010203AB1", "", "Calle Ficticia 1, Ciudad de México", "55 0000 0000", "nueva@example.com"
)
NUMBERS = Numbers("01", "099", "010990001", "010990002")


def pdf():
    return ContentFile(b"%PDF-1.7 example", "documento.pdf")


@contextmanager
def refused(code):
    with pytest.raises(Refusal) as refusal:
        yield refusal
    assert refusal.value.code == code


def apply(kind="clearing", code="NUEVA", **details):
    return applications.receive_application(stamp(), code, "Casa Nueva", kind, replace(DETAILS, **details))


def hand_in_all(application, but=()):
    articles = [article for article in applications.items_of(application) if article not in but]
    for article in articles:
        applications.hand_in(stamp(), application, article, pdf())
    return articles


def approved(kind="clearing", **details):
    application = apply(kind, **details)
    applications.review(stamp(), application, hand_in_all(application), "accepted")
    applications.approve(stamp(), application, applications.approver_of(application), stamp().day, "Acta 1")
    return application
