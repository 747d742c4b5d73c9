"""What may change between a request and its approval."""

import importlib.util
import sys

import pytest
from django import forms
from django.core.files.uploadedfile import SimpleUploadedFile

from ccvportal.agents.models import Membership, Sponsorship
from ccvportal.common.models import AuditEntry, User
from ccvportal.market.models import Security
from ccvportal.web import approvals
from ccvportal.web.models import Approval
from ccvportal.web.routes import routes
from ccvportal.web.viewer import Viewer
from guarantees.models import Deposit, Withdrawal
from tests.api_rows import approve, post
from tests.builders import LONG_AGO, at, user
from tests.clients import api, portal

HAIRCUT = {"per_cent": "12.5", "effective_from": "2025-04-01"}
FOR_BETA = {"on_behalf_of": "BETA", "behalf_reason": "Its line is down"}


def approve_at_alfa(page_market, answer):
    return post(
        api(user("abel", "approver", agent=page_market["ALFA"])), f"approvals/{answer['approval']}/approve/"
    )


def test_a_request_holds_its_command_and_neither_form_nor_path(page_market, alfa_api):
    post(alfa_api, "guarantees/withdrawals/new/", amount="250.00")
    stored = Approval.objects.get()
    assert (stored.command, stored.address, stored.entries) == ("collateral.withdraw", "", {})
    agent = page_market["ALFA"].pk
    assert stored.arguments == {"agent": agent, "fund": "contributions", "asset": "MXN", "amount": 250_00}


def test_a_request_outlives_its_forms_fields_and_its_path(page_market, monkeypatch, settings):
    number = post(api(user("rita", "risk")), "securities/1_ACME_A/haircut/", **HAIRCUT)["approval"]

    class Redesigned(forms.Form):
        basis_points = forms.IntegerField()
        starts_on = forms.DateField()

    monkeypatch.setattr(routes()["set-haircut"], "form_class", Redesigned)
    monkeypatch.setattr(routes()["set-haircut"], "path", "haircuts/<str:key>/new/")
    spec = importlib.util.spec_from_file_location("moved", importlib.util.find_spec("ccvportal.urls").origin)
    monkeypatch.setitem(sys.modules, "moved", importlib.util.module_from_spec(spec))
    spec.loader.exec_module(sys.modules["moved"])
    settings.ROOT_URLCONF = "moved"

    raul = portal(user("raul", "risk"))
    assert raul.get("/securities/1_ACME_A/haircut/").status_code == 404
    page = raul.get(f"/approvals/{number}/").text
    assert "Approve and carry out" in page
    assert 'href="/securities/1_ACME_A/detail/"' in page
    raul.post(f"/approvals/{number}/approve/")
    assert list(Security.objects.get().eligibility.values_list("haircut", "author")) == [(125_000, "rita")]


def test_it_runs_with_no_http_request_in_its_requesters_name_at_the_time_of_approval(page_market, alfa_api):
    number = post(alfa_api, "guarantees/withdrawals/new/", amount="250.00")["approval"]
    page_market.run("09:30")
    approvals.approve(
        page_market.stamp, number, Viewer.of(user("abel", "approver", agent=page_market["ALFA"]))
    )
    assert Withdrawal.objects.get().amount == 250_00
    assert set(AuditEntry.objects.filter(actor="ana", action__contains="withdraw").values_list("at")) == {
        (at("09:30"),)
    }


@pytest.mark.parametrize("change", ["disabled", "role", "agent"])
def test_it_lapses_with_its_requester(page_market, alfa_api, change):
    answer = post(alfa_api, "guarantees/withdrawals/new/", amount="250.00")
    if change == "agent":
        Membership.objects.update(agent=page_market["BETA"])
    else:
        User.objects.update(**{"is_active": False} if change == "disabled" else {"roles": ["viewer"]})
    assert approve_at_alfa(page_market, answer)["code"] == "approval_stale"
    assert (Approval.objects.get().state, Withdrawal.objects.count()) == ("waiting", 0)


def test_it_lapses_when_its_agent_leaves_the_requesters_view(page_market, alfa_api):
    answer = post(
        alfa_api, "limits/new/", agent="NIETO", amount="5.00", effective_at="2025-03-10T08:00:00-06:00"
    )
    Sponsorship.objects.filter(clearing_agent=page_market["ALFA"]).update(ends_on=LONG_AGO.replace(year=2002))
    assert approve_at_alfa(page_market, answer)["code"] == "approval_stale"


def test_it_goes_on_waiting_when_its_object_is_no_longer_available(page_market, alfa_api, oscar):
    post(alfa_api, "guarantees/deposits/new/", amount="100.00")
    deposit = f"guarantees/deposits/{Deposit.objects.get().folio}"
    answer = post(api(oscar), f"{deposit}/confirm/", reference="A-1")
    post(alfa_api, f"{deposit}/cancel/")
    second = api(user("olga", "operations"))
    assert post(second, f"approvals/{answer['approval']}/approve/")["code"] == "not_available"
    assert Approval.objects.get().state == "waiting"


@pytest.mark.parametrize("gone", [{"command": "cycles.unknown"}, {"arguments": {"agent": 10**6}}])
def test_one_whose_command_or_row_is_gone_says_so_and_can_be_declined(page_market, oscar, gone):
    number = post(api(oscar), "guarantees/withdrawals/new/", amount="1.00", **FOR_BETA)["approval"]
    Approval.objects.update(**gone)
    rita = user("rita", "risk")
    assert "no longer holds" in portal(rita).get(f"/approvals/{number}/").text
    post(api(rita), f"approvals/{number}/decline/", reason="Stale")
    assert Approval.objects.get().state == "declined"


@pytest.mark.article("717")
def test_staff_enter_an_agents_paper_and_it_counts_once_a_second_person_approves(page_market, oscar):
    content = b"%PDF-1.4\n%%EOF\n"
    sent = {"file": SimpleUploadedFile("fax.pdf", content), "applies_from": "2025-04-01", **FOR_BETA}
    answer = api(oscar).post("/api/v1/limit-methods/submit/", sent, format="multipart").json()
    assert not page_market["BETA"].limit_methods.exists()
    shown = (
        api(user("bea", "viewer", agent=page_market["BETA"]))
        .get(f"/api/v1/approvals/{answer['approval']}/")
        .json()
    )
    assert (shown["behalf_reason"], shown["files"]) == (
        "Its line is down",
        [{"field": "file", "name": "fax.pdf"}],
    )
    approve(answer)
    document = page_market["BETA"].limit_methods.get().document
    assert (document.name, document.size, document.stored_by) == ("fax.pdf", len(content), "oscar")
