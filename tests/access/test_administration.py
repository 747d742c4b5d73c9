import pytest
from django.core.management import call_command
from django.test import Client
from django.utils import timezone

from ccvportal.access import administration, invitations, tokens
from ccvportal.access.models import Invitation
from ccvportal.common.models import AuditEntry, User
from ccvportal.notices.audience import notices_of
from ccvportal.notices.events import wording
from tests import builders
from tests.refusals import refusal_code

NEW = {"username": "Nuevo", "name": "Nuevo", "email": "nuevo@example.com", "roles": ["approver"]}
CHOSEN = dict.fromkeys(["password1", "password2"], "a phrase of my own")


@pytest.mark.article("719.I", "719.II")
def test_an_invitation_goes_by_mail_alone_and_works_once(client, admin, mail):
    client.force_login(admin)
    page = client.post("/invitations/new/", NEW)
    link = mail.last_link()
    secret = link.split("/")[-2]
    assert mail.received[0]["To"] == "nuevo@example.com"
    assert secret not in page.text + str([*Invitation.objects.values(), *AuditEntry.objects.values()])
    guest = Client()
    assert guest.post(link, dict.fromkeys(CHOSEN, "short")).context["form"].errors
    guest.post(link, CHOSEN)
    assert guest.get("/account/").context["object"].username == "nuevo"
    assert Client().post(link, CHOSEN).status_code == 404


def test_with_the_mail_server_down_the_link_is_shown_and_colleagues_are_told(client, admin, ana, mail):
    mail.down = True
    client.force_login(admin)
    assert "/accounts/invitation/" in client.post("/invitations/new/", NEW).text
    assert [each.kind for each in notices_of(ana).order_by("id")] == ["user.invited", "user.link_shown"]


def test_a_link_dies_when_it_expires_or_is_replaced(client, admin):
    first = administration.invite(admin, **NEW)
    second = administration.reset(admin, first.user)
    assert [client.get(each.link).status_code for each in (first, second)] == [404, 200]
    Invitation.objects.update(expires_at=timezone.now())
    assert client.post(second.link, CHOSEN).status_code == 404
    assert administration.state_of(User.objects.get(username="nuevo")) == "expired"


@pytest.mark.parametrize(
    ("change", "code"),
    [
        ({"roles": ["operations"]}, "roles_mixed"),
        ({"roles": ["viewer", "auditor"]}, "roles_mixed"),
        ({"roles": []}, "roles_mixed"),
        ({"roles": ["exchange"]}, "feed_has_no_password"),
        ({"username": "ADMIN"}, "username_taken"),
        ({"username": "timetable"}, "username_taken"),
        ({"username": "a/b"}, "bad_username"),
        ({"name": "two\nlines"}, "bad_name"),
        ({"email": "Admin@example.com"}, "email_taken"),
        ({"email": "nobody"}, "bad_email"),
    ],
)
def test_what_an_agents_administrator_cannot_invite(admin, change, code):
    assert refusal_code(administration.invite, admin, **NEW | change) == code
    assert User.objects.count() == 1


def test_an_administrator_reaches_no_other_agents_users_not_even_its_non_clearing_ones(
    client, alfa, admin, root
):
    beta = builders.agent("BETA", sponsors=[alfa])
    theirs = builders.user("theirs", "operator", agent=beta)
    key = tokens.issue_token("theirs", theirs, "x").split("_")[1]
    assert refusal_code(administration.invite, admin, **NEW, agent=beta) == "not_your_user"
    for service in (administration.disable, administration.reset):
        assert {refusal_code(service, admin, other) for other in (theirs, root)} == {"not_your_user"}
    client.force_login(admin)
    assert "theirs" not in client.get("/users/").text
    for tail in ("", "tokens/", "history/", "roles/", "reset/", "disable/"):
        assert client.get(f"/users/theirs/{tail}").status_code == 404
    assert client.post(f"/account/tokens/{key}/revoke/").status_code == 404


def test_the_ccv_names_only_an_agents_first_administrator(root, alfa, ana):
    assert refusal_code(administration.invite, root, **NEW, agent=alfa) == "agent_invites_its_own"
    first = administration.invite(root, **NEW | {"roles": ["administrator"]}, agent=alfa).user
    second = {"username": "otro", "name": "", "email": "otro@example.com", "roles": ["administrator"]}
    assert refusal_code(administration.invite, root, **second, agent=alfa) == "agent_invites_its_own"
    assert refusal_code(administration.change_roles, root, first, ["approver"]) == "not_your_user"
    assert refusal_code(administration.reset, root, ana) == "not_your_user"
    assert administration.reset(root, first).user == first


def test_nobody_manages_their_own_account_or_acts_once_disabled(admin, alfa):
    assert (
        refusal_code(administration.change_roles, admin, admin, ["administrator", "approver"])
        == "own_account"
    )
    assert refusal_code(administration.disable, admin, admin) == "own_account"
    other = builders.user("other", "administrator", agent=alfa)
    administration.disable(admin, other)
    assert refusal_code(administration.disable, other, admin) == "not_your_user"


def test_making_a_second_person_is_told_to_colleagues_and_auditors_and_to_no_other_agent(admin, ana):
    auditor = builders.user("auditor", "auditor")
    stranger = builders.user("stranger", "administrator", agent=builders.agent("BETA"))
    administration.change_roles(admin, ana, ["approver", "viewer"])
    administration.reset(admin, ana)
    for reader in (ana, auditor):
        assert [wording(each) for each in notices_of(reader).order_by("id")] == [
            "admin changed the roles of ana to: Viewer, Approver.",
            "admin reset the password and second factor of ana.",
        ]
    assert not notices_of(stranger)
    assert '"before": ["operator"]' in AuditEntry.objects.get(action="user.roles_changed").details


def test_enabling_an_account_revives_no_session_and_no_token(client, admin, ana):
    token = tokens.issue_token("ana", ana, "back office")
    client.force_login(ana)
    administration.disable(admin, ana)
    envelope = administration.enable(admin, ana)
    assert client.get("/account/").status_code == 302
    assert tokens.recognise(token) is None
    assert client.get(envelope.link).status_code == 200


def test_an_administrator_holds_tokens_of_feeds_only_and_a_feed_gains_no_role(root):
    feed = administration.create_feed(root, "bmv", "BMV", "exchange")
    assert tokens.recognise(administration.issue_feed_token(root, feed, "x", ["write"], 1)).user == feed
    assert refusal_code(administration.change_roles, root, feed, ["risk"]) == "feed_role_fixed"
    person = builders.user("person", "risk")
    assert (
        refusal_code(administration.issue_feed_token, root, person, "x", ["write"], 1) == "token_is_personal"
    )


def test_the_first_administrator_is_made_once_and_recovered_from_the_command_line(client, capsys):
    link = invitations.invite_first_administrator("first", "first@example.com")
    assert (
        refusal_code(invitations.invite_first_administrator, "second", "s@example.com")
        == "administrator_exists"
    )
    call_command("reinvite", "first")
    assert [client.get(each).status_code for each in (link, capsys.readouterr().out.strip())] == [404, 200]


def test_the_ccvs_administrator_works_through_the_pages(client, root, alfa, mail):
    client.force_login(root)
    first = NEW | {"agent": "ALFA", "roles": ["administrator"]}
    assert client.post("/invitations/first-administrator/", first).status_code == 200
    assert client.post("/invitations/first-administrator/", first).status_code == 400
    for step in ("reset", "disable", "enable"):
        assert client.post(f"/users/nuevo/{step}/", follow=True).status_code == 200
    assert len(mail.received) == 3
    client.post("/invitations/feed/", {"username": "indeval", "name": "Indeval", "role": "depository"})
    form = {"name": "x", "scopes": ["write"], "days": 5, "password": "a long test password"}
    assert client.post("/users/indeval/tokens/new/", form).context["done"].result["token"].startswith("ccv_")
    assert "/revoke/" in client.get("/users/indeval/").text
    assert client.post("/users/root/disable/").status_code == 409


@pytest.mark.article("719.II")
def test_a_mistyped_address_is_corrected_and_its_link_dies(client, admin, ana, mail):
    client.force_login(admin)
    client.post("/invitations/new/", NEW | {"email": "nuevo@exmaple.com"})
    astray = mail.last_link()
    assert "/users/nuevo/address/" in client.get("/users/nuevo/").text
    assert client.post("/users/nuevo/address/", {"email": ana.email}).context["refusal"].code == "email_taken"
    client.post("/users/nuevo/address/", {"email": "Nuevo@example.com"})
    assert [each["To"] for each in mail.received] == ["nuevo@exmaple.com", "nuevo@example.com"]
    assert [Client().get(link).status_code for link in (astray, mail.last_link())] == [404, 200]
    assert wording(notices_of(ana).latest("id")).endswith("de nuevo: nuevo@example.com.")


def test_a_reset_does_not_let_a_used_accounts_address_be_changed(client, admin, ana):
    envelope = administration.invite(admin, **NEW)
    Client().post(envelope.link, CHOSEN)
    client.force_login(admin)
    for user in (envelope.user, ana):
        administration.reset(admin, user)
        assert "/address/" not in client.get(f"/users/{user.username}/").text
        code = refusal_code(administration.correct_address, admin, user, "mine@example.com")
        assert code == "invitation_accepted"


@pytest.mark.parametrize(
    ("invited_in", "switched_to", "kept"), [("", "en", "en"), ("en", "", "en"), ("en", "es-mx", "es-mx")]
)
def test_the_language_of_the_invitation_is_kept(client, admin, invited_in, switched_to, kept):
    link = administration.invite(admin, **NEW, language=invited_in).link
    if switched_to:
        client.post("/language/", {"language": switched_to})
    assert f'<html lang="{kept}">' in client.get(link).text
    client.post(link, CHOSEN)
    assert User.objects.get(username="nuevo").language == kept


def test_an_accredited_signatorys_invitation_cannot_be_sent_elsewhere(admin):
    nuevo = administration.invite(admin, **NEW | {"roles": ["signatory"]}).user
    nuevo.accreditations.create(officer="F-00001", represents=False, accredited_at=timezone.now())
    assert refusal_code(administration.correct_address, admin, nuevo, "mine@example.com") == "user_accredited"
