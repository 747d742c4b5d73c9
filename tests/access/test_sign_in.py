import json
from datetime import date, timedelta

import pytest
from allauth.mfa.models import Authenticator
from django.test import Client
from django.urls import reverse
from django.utils import timezone

from ccvportal.access import administration, demo_accounts, sessions, urls
from ccvportal.access.tasks import forget_sessions
from ccvportal.common.models import AuditEntry
from ccvportal.common.refusals import Refusal
from tests import builders
from tests.authenticator import code_for

PASSWORD = "a long test password"
LOGIN, ACCOUNT, ACTIVATE = "/accounts/login/", "/account/", "/accounts/2fa/totp/activate/"
POLL = {"HX-Request": "true"}


def sign_in(client, name="ana", password=PASSWORD, **options):
    return client.post(LOGIN, {"login": name, "password": password}, **options)


def is_in(client):
    return client.get(ACCOUNT).status_code == 200


def age(client, key, minutes):
    session = client.session
    session[key] -= minutes * 60
    session.save()


def enrol(client):
    """Returns the app's key and the recovery codes."""
    sign_in(client)
    key = client.get(ACTIVATE).context["form"].secret
    return key, client.post(ACTIVATE, {"code": code_for(key)}, follow=True).context["unused_codes"]


def test_there_is_no_sign_up_and_no_way_to_change_ones_address(client, ana):
    assert client.get("/accounts/signup/").status_code == 404
    client.force_login(ana)
    assert client.get("/accounts/email/").status_code == 404


def test_sign_ins_are_audited_on_the_real_clock_and_unknown_names_are_not_kept(client, ana):
    builders.install("demo")
    before = timezone.now()
    sign_in(client, "my secret typed in the wrong box")
    sign_in(client, password="wrong")
    sign_in(client, "ANA")
    client.post("/accounts/logout/")
    entries = AuditEntry.objects.filter(action__startswith="session.").order_by("sequence")
    assert [each.action[8:] for each in entries] == ["password_failed", "signed_in", "signed_out"]
    for entry in entries:
        assert (entry.actor, entry.agent, json.loads(entry.details)) == (
            "ana",
            "ALFA",
            {"address": "127.0.0.1"},
        )
        assert entry.at >= before


def test_five_wrong_passwords_lock_that_account_under_every_host_name(client, ana, admin):
    for _ in range(5):
        sign_in(client, password="wrong")
    answer = sign_in(client, "Ana", headers={"host": "localhost"})
    assert answer.context["form"].has_error("__all__", "too_many_login_attempts")
    assert not is_in(client)
    sign_in(client, "admin")
    assert is_in(client)


def test_a_page_that_refreshes_itself_does_not_keep_the_session_alive(client, ana):
    sign_in(client)
    assert is_in(client)
    age(client, sessions.ACTIVE, 20)
    assert client.get("/notices/", headers=POLL).status_code == 200
    age(client, sessions.ACTIVE, 11)
    assert client.get("/notices/", headers=POLL).headers["HX-Redirect"].startswith(LOGIN)
    assert not is_in(client)


@pytest.mark.parametrize("headers", [{}, POLL | {"X-User-Activity": "1"}])
def test_work_keeps_a_session_alive_but_not_past_twelve_hours(client, ana, headers):
    sign_in(client)
    assert is_in(client)
    for _ in range(2):
        age(client, sessions.ACTIVE, 20)
        assert client.get(ACCOUNT, headers=headers).status_code == 200
    age(client, sessions.STARTED, 12 * 60 + 1)
    assert not is_in(client)


def test_without_a_second_factor_only_its_set_up_opens(client, ana, settings):
    settings.SECOND_FACTOR_REQUIRED = True
    sign_in(client)
    for address in (ACCOUNT, "/account/tokens/new/"):
        assert client.get(address).url == ACTIVATE
    assert client.get("/api/v1/events/").status_code == 401
    builders.install("demo")
    assert is_in(client)


def test_the_second_factor_is_asked_for_and_each_code_works_once(client, ana, settings):
    settings.SECOND_FACTOR_REQUIRED = True
    key, recovery = enrol(client)
    assert is_in(client)
    assert key not in str(list(Authenticator.objects.values_list("data")))
    assert recovery[0] not in client.get("/accounts/2fa/recovery-codes/").text
    for code in (code_for(key), recovery[0]):
        for works in (True, False):
            other = Client()
            step = sign_in(other).url
            assert "_auth_user_id" not in other.session
            other.post(step, {"code": code})
            assert is_in(other) is works


def test_an_old_secret_key_still_opens_the_second_factor_and_a_lost_one_says_so(client, ana, settings):
    key, _recovery = enrol(client)
    old, settings.SECRET_KEY = settings.SECRET_KEY, "another key " * 5
    other = Client()
    step = sign_in(other).url
    assert other.post(step, {"code": code_for(key)}).context["form"].has_error("code")
    settings.SECRET_KEY_FALLBACKS = [old]
    other.post(step, {"code": code_for(key)})
    assert is_in(other)


def test_a_reset_link_works_once_and_leaves_the_second_factor_standing(client, ana, mail):
    enrol(client)
    stranger = Client()
    stranger.post("/accounts/password/reset/", {"email": "ana@example.com"})
    new = dict.fromkeys(["password1", "password2"], "another long phrase")
    stranger.post(stranger.get(mail.last_link()).url, new)
    assert not is_in(client)
    assert Client().get(mail.last_link()).context["token_fail"]
    assert sign_in(stranger, password="another long phrase").url == "/accounts/2fa/authenticate/"


def test_a_second_factor_can_be_set_up_after_a_forgotten_password(client, ana, mail):
    client.post("/accounts/password/reset/", {"email": "ana@example.com"})
    assert len(enrol(client)[1]) == 10


def test_an_unattended_screen_cannot_remove_the_second_factor(client, ana, settings):
    enrol(client)
    settings.ACCOUNT_REAUTHENTICATION_TIMEOUT = 0
    assert client.post("/accounts/2fa/totp/deactivate/").url.startswith("/accounts/reauthenticate/")
    assert Authenticator.objects.filter(type="totp").exists()


def test_every_page_of_the_entrance_opens(client, ana):
    enrol(client)
    for pattern in urls.accounts:
        if not pattern.pattern.regex.groups:
            assert client.get(reverse(pattern.name), follow=True).status_code == 200, pattern.name


def test_a_reset_says_the_same_to_all_even_with_the_mail_server_down(client, ana, admin, mail):
    administration.invite(admin, "new", "New", "new@example.com", ["viewer"])
    mail.down = True
    for name in ("ana", "new", "unknown"):
        answer = client.post("/accounts/password/reset/", {"email": f"{name}@example.com"})
        assert answer.url == "/accounts/password/reset/sent/"
    assert mail.connections == 1


def test_an_agents_users_are_out_from_the_day_it_leaves_unless_given_longer(client, ana, alfa, root):
    builders.install("demo")
    alfa.ends_on = date(2025, 3, 4)
    alfa.save()
    sign_in(client)
    assert is_in(client)
    builders.install("demo", "2025-03-04 00:00")
    assert not is_in(client)
    assert sign_in(client).url == "/accounts/inactive/"
    administration.allow_wind_down(root, alfa, alfa.ends_on)
    sign_in(client)
    assert is_in(client)
    administration.allow_wind_down(root, alfa, alfa.ends_on - timedelta(days=1))
    assert not is_in(client)


def test_the_public_password_exists_only_in_the_demo(client, alfa, ana):
    with pytest.raises(Refusal, match="only in the demo"):
        demo_accounts.create_demo_user("agente", ["operator"], alfa)
    builders.install("demo")
    demo_accounts.create_demo_user("agente", ["operator"], alfa)
    demo_accounts.create_demo_user("bmv", ["exchange"])
    assert [each["user"].username for each in client.get(LOGIN).context["demo_accounts"]] == ["agente"]
    assert sign_in(Client(), "agente", demo_accounts.PASSWORD).status_code == 302
    assert sign_in(Client(), "bmv", demo_accounts.PASSWORD).status_code == 200
    builders.install("live")
    assert demo_accounts.PASSWORD not in client.get(LOGIN).text


@pytest.mark.parametrize("name", ["a\0b", "x" * 5000, "<b>", "ñ"])
def test_odd_names_are_turned_away_politely(client, name):
    assert sign_in(client, name).context["form"].errors


def test_only_expired_sessions_are_forgotten(client, ana):
    abandoned = Client()
    sign_in(abandoned)
    expired = abandoned.session
    expired.set_expiry(timedelta(seconds=-1))
    expired.save()
    sign_in(client)
    forget_sessions()
    assert [expired.exists(each.session.session_key) for each in (abandoned, client)] == [False, True]


def test_the_key_to_scan_survives_a_reload_and_a_change_of_language(client, ana, settings):
    settings.SECOND_FACTOR_REQUIRED = True
    sign_in(client)
    key = client.get(ACTIVATE).context["form"].secret
    switched = client.post("/language/", {"language": "en", "next": ACTIVATE}, follow=True)
    assert (switched.context["form"].secret, switched["Content-Language"]) == (key, "en")
    assert client.get(ACTIVATE).context["form"].secret == key
    client.post(ACTIVATE, {"code": code_for(key)})
    assert is_in(client)
    client.post("/accounts/2fa/totp/deactivate/")
    assert client.get(ACTIVATE).context["form"].secret != key


@pytest.mark.parametrize("by_disabling", [False, True])
def test_a_reset_lifts_the_lock_outs_of_password_and_code(client, ana, admin, by_disabling):
    enrol(client)
    guesser = Client()
    step = sign_in(guesser).url
    for _ in range(5):
        guesser.post(step, {"code": "000000"})
        sign_in(Client(), password="wrong")
        sign_in(Client(), "admin", password="wrong")
    assert sign_in(Client()).context["form"].has_error("__all__", "too_many_login_attempts")
    if by_disabling:
        administration.disable(admin, ana)
    envelope = (administration.enable if by_disabling else administration.reset)(admin, ana)
    Client().post(envelope.link, dict.fromkeys(["password1", "password2"], PASSWORD))
    assert len(enrol(Client())[1]) == 10
    assert sign_in(Client(), "admin").context["form"].has_error("__all__", "too_many_login_attempts")
