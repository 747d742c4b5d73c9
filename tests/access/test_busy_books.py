"""Signing in and reading go on while a step holds the books' lock."""

import threading
from contextlib import contextmanager

import pytest
from allauth.mfa.models import Authenticator
from django.conf import settings
from django.contrib.sessions.backends import db
from django.test import Client

from ccvportal.access import sessions
from ccvportal.access.tasks import audit_sign_ins
from ccvportal.common import audit
from ccvportal.common.lock import books_lock, snapshot
from ccvportal.common.models import AuditEntry, User
from ccvportal.common.waiting import waiting_at_most
from ccvportal.operations.checks import faults
from tests import builders
from tests.access.test_sign_in import age, enrol, is_in, sign_in
from tests.authenticator import code_for
from tests.faults.racing import GIVE_UP_SECONDS, in_background

pytestmark = pytest.mark.django_db(transaction=True)


@contextmanager
def busy_books():
    """Another connection is in the middle of a step. Any wait for it fails here instead of hanging."""
    holding, finish = threading.Event(), threading.Event()

    def step():
        with books_lock():
            audit.record(builders.stamp(), "test.step")
            holding.set()
            finish.wait(GIVE_UP_SECONDS)

    future = in_background(step, lambda _sql: None)
    assert holding.wait(GIVE_UP_SECONDS)
    try:
        with waiting_at_most(50):
            yield
    finally:
        finish.set()
        future.result()


def trail():
    return list(AuditEntry.objects.order_by("sequence").values_list("action", flat=True))


def test_a_sign_in_with_its_second_factor_does_not_wait_and_is_audited_afterwards(client, ana):
    key, _recovery_codes = enrol(client)
    client.logout()
    User.objects.update(last_login=None)
    before = len(trail())
    with busy_books():
        sign_in(client, password="wrong")
        sign_in(client)
        client.post("/accounts/2fa/authenticate/", {"code": code_for(key)})
        assert is_in(client)
        client.post("/accounts/logout/")
        assert not is_in(client)
    audit_sign_ins()
    assert trail()[before:] == [
        "test.step",
        "session.password_failed",
        "second_factor.used",
        "session.signed_in",
        "session.signed_out",
    ]
    assert (
        User.objects.get(pk=ana.pk).last_login
        == AuditEntry.objects.filter(action="session.signed_in").latest("at").at
    )
    assert Authenticator.objects.get(type="totp").last_used_at is not None
    assert faults() == []


def test_an_event_whose_file_outlived_its_commit_is_written_once(client, ana):
    with busy_books():
        sign_in(client)
    (file,) = (settings.DATA_DIR / "sign-ins").iterdir()
    content = file.read_bytes()
    audit_sign_ins()
    file.write_bytes(content)
    audit_sign_ins()
    assert (trail().count("session.signed_in"), file.exists()) == (1, False)


def test_a_page_that_renews_its_session_does_not_wait(client, ana):
    sign_in(client)
    is_in(client)
    age(client, sessions.ACTIVE, 5)
    stale = client.session[sessions.ACTIVE]
    with busy_books():
        assert is_in(client)
    assert client.session[sessions.ACTIVE] > stale


def test_a_snapshot_does_not_wait_for_a_writer():
    with busy_books():
        assert faults() == []


def test_a_writer_does_not_wait_for_a_snapshot_which_goes_on_seeing_its_own_moment():
    def write():
        with waiting_at_most(50), books_lock():
            audit.record(builders.stamp(), "test.step")

    with snapshot():
        assert trail() == []
        in_background(write, lambda _sql: None).result()
        assert trail() == []
    assert trail() == ["test.step"]


def test_a_session_stored_as_a_row_goes_on_until_it_signs_out(client, ana):
    sign_in(client)
    row = db.SessionStore()
    row.update(dict(client.session))
    row.create()
    upgraded, thief = Client(), Client()
    for each in (upgraded, thief):
        each.cookies[settings.SESSION_COOKIE_NAME] = row.session_key
    assert is_in(upgraded)
    assert is_in(upgraded)
    upgraded.post("/accounts/logout/")
    assert not is_in(thief)
