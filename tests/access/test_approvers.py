"""An agent's approver counts only once the CCV has confirmed them."""

import pytest
from django.test import Client

from ccvportal.access import administration, approvers
from ccvportal.common.models import User
from ccvportal.notices.audience import notices_of
from ccvportal.notices.events import wording
from ccvportal.web.viewer import Viewer
from guarantees.models import Withdrawal
from tests import builders
from tests.api_rows import post
from tests.clients import api, portal
from tests.refusals import refusal_code
from tests.small_market import Market

NEW = {"username": "nuevo", "name": "Nuevo", "email": "nuevo@example.com", "roles": ["approver"]}
CHOSEN = dict.fromkeys(["password1", "password2"], "a phrase of my own")


def roles_of(user):
    return sorted(Viewer.of(User.objects.get(pk=user.pk)).roles)


def standings(client):
    return [(row["username"], row["approver"]) for row in client.get("/api/v1/approvers/").json()["results"]]


@pytest.mark.article("719.III")
def test_an_administrators_own_approver_approves_nothing_until_the_ccv_confirms(root):
    admin = builders.user("admin", "administrator", "operator", agent=Market("BETA")["BETA"])
    number = post(api(admin), "guarantees/withdrawals/new/", amount="250.00")["approval"]
    envelope, ccv = administration.invite(admin, **NEW), api(root)
    assert standings(ccv) == [("nuevo", "invited")]
    assert post(ccv, "approvers/nuevo/confirm/", how_checked="Called")["code"] == "approver_invited"
    assert not notices_of(root).exists()

    nuevo = Client()
    nuevo.post(envelope.link, CHOSEN)
    assert [(each.kind, each.link) for each in notices_of(root)] == [("approver.nominated", "/approvers/")]
    assert "/approvers/nuevo/confirm/" in portal(root).get("/approvers/").text
    assert nuevo.post(f"/approvals/{number}/approve/").status_code == 404
    assert portal(admin).get(f"/approvals/{number}/").context["nobody_can_decide"]
    assert (roles_of(envelope.user), Withdrawal.objects.count()) == (["viewer"], 0)

    post(ccv, "approvers/nuevo/confirm/", how_checked="Called the head of treasury")
    assert wording(notices_of(admin).latest("id")) == "The CCV (root) confirmed nuevo as an approver."
    assert not portal(admin).get(f"/approvals/{number}/").context["nobody_can_decide"]
    nuevo.post(f"/approvals/{number}/approve/")
    assert (standings(ccv), Withdrawal.objects.get().amount) == ([("nuevo", "confirmed")], 250_00)


def test_giving_the_role_waits_too_and_only_the_ccv_confirms(admin, ana, root):
    administration.change_roles(admin, ana, ["operator", "approver"])
    assert roles_of(ana) == ["operator"]
    assert refusal_code(approvers.confirm, admin, ana, "It is me") == "not_a_confirmer"
    approvers.confirm(root, ana, "Called")
    administration.change_roles(admin, ana, ["approver", "viewer"])
    assert roles_of(ana) == ["approver", "viewer"]
    for roles in (["viewer"], ["approver"]):
        administration.change_roles(admin, ana, roles)
    assert roles_of(ana) == ["viewer"]


def test_disabling_and_enabling_does_not_confirm(admin):
    nuevo = administration.invite(admin, **NEW).user
    administration.disable(admin, nuevo)
    Client().post(administration.enable(admin, nuevo).link, CHOSEN)
    assert roles_of(nuevo) == ["viewer"]


@pytest.mark.parametrize(("mail_is_down", "roles"), [(False, ["approver"]), (True, ["viewer"])])
def test_a_standing_approver_is_checked_again_if_the_administrator_saw_the_link(
    admin, alfa, mail, mail_is_down, roles
):
    abel = builders.user("abel", "approver", agent=alfa)
    assert roles_of(abel) == ["approver"]
    mail.down = mail_is_down
    portal(admin).post("/users/abel/reset/")
    assert roles_of(abel) == roles


def test_one_whom_the_ccv_itself_invites_needs_no_confirmation(alfa, root):
    first = administration.invite(root, **NEW | {"roles": ["administrator", "approver"]}, agent=alfa).user
    assert roles_of(first) == ["administrator", "approver"]


def test_a_rejected_approver_loses_the_role_and_the_agent_is_told_why(admin, alfa, root):
    abel = builders.user("abel", "approver", "signatory", agent=alfa)
    assert portal(root).get("/approvers/abel/reject/").status_code == 200
    post(api(root), "approvers/abel/reject/", reason="He has left")
    assert (roles_of(abel), standings(api(root))) == (["signatory"], [])
    assert wording(notices_of(admin).latest("id")).endswith("from abel: He has left")
