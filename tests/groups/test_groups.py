"""Groups and issuers: by page, by API and by file."""

import pytest

from ccvportal.agents.groups import save_group, taken_together
from ccvportal.agents.models import Agent, Group
from ccvportal.common.models import Notice
from ccvportal.common.refusals import BadRows, Refusal
from ccvportal.files.reading import read
from ccvportal.imports.loading import load
from ccvportal.imports.preview import describe
from ccvportal.market.models import Security
from ccvportal.market.rules import issuer_in
from ccvportal.web.models import Approval
from tests import builders as make
from tests.clients import api, portal
from tests.small_market import ACME, Market


@pytest.fixture
def market(db):
    return Market("ALFA", "BETA", "GAMA", mode="demo", wrong_way_rate="1")


def loaded(market, kind, text):
    counts = load(market.stamp, kind, read(kind, text.encode()))
    return counts.new, counts.changed, counts.unchanged


def members(code):
    group = Group.objects.get(code=code)
    return [agent.code for agent in group.agents.all()], [row.issuer for row in group.issuers.all()]


def waiting():
    return Approval.objects.latest("pk").number


def approve(client):
    assert client.post(f"/api/v1/approvals/{waiting()}/approve/").status_code == 200


def test_the_issuer_is_the_middle_of_the_key():
    keys = ("1_KIMBER_A", "1A_AMD_*", "1_PE&OLES_*", "walmex")
    assert [issuer_in(key) for key in keys] == ["KIMBER", "AMD", "PE&OLES", "WALMEX"]


def test_a_groups_agents_are_taken_together_and_belong_to_no_other(market):
    group = save_group(market.stamp, "ga", "", [market["ALFA"], market["GAMA"]], ["ACME"])
    assert {agent.code for agent in Agent.objects.filter(group=group)} == {"ALFA", "GAMA"}
    assert [list(map(str, each)) for each in taken_together(Agent.objects.all())] == [
        ["ALFA", "GAMA"],
        ["BETA"],
    ]
    with pytest.raises(Refusal, match=r"ACME is in the group GA.*ALFA is in the group GA"):
        save_group(market.stamp, "GB", "", [market["ALFA"]], ["ACME"])
    assert Group.objects.count() == 1


def test_a_change_waits_for_a_second_person_who_sees_its_effect(market):
    market.trade("BETA", "ALFA", 100, "10")
    first, checker = api(make.user("raul", "risk")), make.user("rita", "risk")
    terms = {"code": "ga", "name": "Grupo A", "agents": ["ALFA"], "issuers": f"{ACME.lower()}; acem"}
    assert first.post("/api/v1/risk/groups/new/", terms).status_code == 202
    assert not Group.objects.exists()
    # 1,000 pesos of shares pay a flat 25%, and would pay their whole value.
    page = portal(checker).get(f"/approvals/{waiting()}/").text
    assert "$250.00 → $1,000.00" in page
    assert ": ACEM." in page
    approve(api(checker))
    assert members("GA") == (["ALFA"], ["ACEM", "ACME"])

    assert first.post("/api/v1/risk/groups/GA/edit/", {"name": "A", "issuers": "MATRIZ"}).status_code == 202
    approve(api(checker))
    assert first.post(f"/api/v1/securities/{ACME}/issuer/", {"issuer": "matriz"}).status_code == 202
    approve(api(checker))
    answer = first.get("/api/v1/risk/groups/GA/detail/").json()
    assert (answer["agents"], [each["key"] for each in answer["securities"]]) == (["ALFA"], [ACME])
    assert "GA is already there" in first.post("/api/v1/risk/groups/new/", terms).text


def test_an_agent_is_told_when_it_joins_or_leaves(db):
    market = Market("ALFA", "BETA", mode="demo")
    market.run("08:00")
    save_group(market.stamp, "GA", "", [market["ALFA"]], ["ACME"])
    save_group(market.stamp, "GA", "", [market["BETA"]], ["ACME"])
    told = Notice.objects.filter(kind="group.changed").order_by("pk").values_list("recipient", flat=True)
    assert list(told) == ["ALFA", "BETA", "ALFA"]


def test_files_add_to_groups_and_an_empty_cell_changes_nothing(market):
    agents = "clave;nombre;tipo;Grupo\nDELTA;Delta;liquidador;ga\nEPSI;Epsi;liquidador;\n"
    assert loaded(market, "agents", agents) == (2, 0, 0)
    assert loaded(market, "agents", agents.replace(";\n", ";GA\n")) == (0, 1, 1)
    securities = f"security,market,issuer,group\n{ACME},domestic,,GA\nCF_FIBRA_14,domestic,matriz,GA\n"
    assert loaded(market, "securities", securities) == (1, 1, 0)
    assert loaded(market, "securities", securities) == (0, 0, 2)
    old = "security,market,Emisora\nCF_FIBRA_14,foreign,Una fibra de prueba\n"
    assert loaded(market, "securities", old) == (0, 1, 0)
    assert members("GA") == (["DELTA", "EPSI"], ["ACME", "MATRIZ"])
    assert Security.objects.get(key="CF_FIBRA_14").issuer == "MATRIZ"
    guarded = [
        describe("securities", read("securities", text.encode())).guarded for text in (securities, old)
    ]
    assert guarded == [True, False]


def test_every_row_at_fault_is_named(market):
    rows = ["1_UNO_A,domestic,,GA", "1_UNO_B,domestic,,GB", "1_DOS_A,domestic,a b,", "1_TRES_A,domestic,,G C"]
    with pytest.raises(BadRows) as refused:
        loaded(market, "securities", "\n".join(["security,market,issuer,group", *rows]))
    assert [(each.row, each.column) for each in refused.value.problems] == [
        (3, "group"),
        (4, "issuer"),
        (5, "group"),
    ]
    assert not Group.objects.exists()
