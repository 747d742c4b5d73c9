import re

import pytest
from django.core.management import call_command
from django.test import Client
from django.utils import timezone

from ccvportal.access import administration, tokens
from ccvportal.access.models import ApiToken
from ccvportal.common.models import AuditEntry
from ccvportal.common.refusals import Refusal
from ccvportal.web.models import Submission
from tests import builders

ME = "/api/v1/account/"


def bearer(token):
    return Client(headers={"authorization": f"Bearer {token}"})


def test_the_command_prints_a_token_and_nothing_else(ana, capsys):
    call_command("token", "ana")
    printed = capsys.readouterr()
    assert re.fullmatch(r"ccv_\S{50,}\n", printed.out)
    assert not printed.err
    assert bearer(printed.out.strip()).get(ME).json()["agent"] == "ALFA"


@pytest.mark.parametrize("arguments", [["nobody"], ["ana", "--days", "0"], ["ana", "--days", "366"]])
def test_the_command_refuses_what_it_cannot_issue(ana, arguments):
    with pytest.raises(Refusal):
        call_command("token", *arguments)


def test_the_portal_asks_for_the_password_and_keeps_only_a_hash(client, ana):
    client.force_login(ana)
    form = {"name": "back office", "scopes": ["read"], "days": 30, "submission": "1"}
    assert client.post("/account/tokens/new/", form | {"password": "wrong"}).status_code == 400
    page = client.post("/account/tokens/new/", form | {"password": "a long test password"})
    token = re.search(r"ccv_[\w-]{50,}", page.text)[0]
    assert bearer(token).get(ME).status_code == 200
    assert token[-30:] not in str(
        [list(model.objects.values()) for model in (ApiToken, AuditEntry, Submission)]
    )
    client.post(f"/account/tokens/{ApiToken.objects.get().key}/revoke/")
    assert bearer(token).get(ME).status_code == 401


def test_the_api_heeds_no_session_and_answers_with_the_headers_of_a_page(client, ana):
    client.force_login(ana)
    page, token = client.get("/account/"), tokens.issue_token("ana", ana, "test")
    answers = [client.get(ME), bearer(token).get(ME), bearer(token).get("/api/v1/nothing/")]
    assert [answer.status_code for answer in answers] == [401, 200, 404]
    for name in ("Content-Security-Policy", "X-Frame-Options", "X-Content-Type-Options", "Content-Language"):
        assert {answer[name] for answer in answers} == {page[name]}
    assert not any(answer.cookies for answer in answers)


def test_a_token_expires_by_the_real_clock(ana):
    builders.install("demo", "2090-01-02 08:00")
    api = bearer(tokens.issue_token("ana", ana, "x", days=1))
    assert api.get(ME).status_code == 200
    ApiToken.objects.update(expires_at=timezone.now())
    answer = api.get(ME)
    assert (answer.status_code, answer.headers["WWW-Authenticate"]) == (401, 'Bearer realm="ccv"')


def test_a_token_keeps_to_its_scopes_and_to_its_users_present_roles(admin, alfa):
    reader, writer = (bearer(tokens.issue_token("admin", admin, "x", [each])) for each in ("read", "write"))
    read_all = "/api/v1/notices/read-all/"
    assert [api.post(read_all, {}, "application/json").status_code for api in (reader, writer)] == [403, 200]
    assert [api.get("/api/v1/users/").status_code for api in (reader, writer)] == [200, 403]
    assert writer.post("/api/v1/account/tokens/new/", {}, "application/json").status_code == 404
    administration.change_roles(builders.user("other", "administrator", agent=alfa), admin, ["viewer"])
    assert reader.get("/api/v1/users/").status_code == 403


@pytest.mark.parametrize("text", ["", "ccv_", "ñ", "a b", "x" * 10_000])
@pytest.mark.article("712")
def test_a_made_up_token_is_refused(text):
    assert bearer(text).get(ME).status_code == 401


def test_a_reloaded_page_does_not_ask_to_copy_a_secret_that_it_cannot_show(client, admin):
    client.force_login(admin)
    client.cookies["django_language"] = "en"
    token = {"name": "Back office", "scopes": ["read"], "days": 30, "password": "a long test password"}
    person = {"username": "nuevo", "name": "Nuevo", "email": "nuevo@example.com", "roles": ["viewer"]}
    for path, form, advice in [
        ("/account/tokens/new/", token, "revoke it and create another"),
        ("/invitations/new/", person, "reset their access"),
    ]:
        first, again = (client.post(path, form | {"submission": "1"}, follow=True).text for _ in range(2))
        assert ('id="secret"' in first, "is not shown again" in first) == (True, True)
        assert ('id="secret"' in again, "is not shown again" in again, advice in again) == (
            False,
            False,
            True,
        )
    assert ApiToken.objects.count() == 1
