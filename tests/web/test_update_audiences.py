"""Each change reaches the open pages that can show it, and no others."""

import ast
import json

import pytest

from ccvportal.access import trail
from ccvportal.agents.models import Agent
from ccvportal.common import audit, clock, outbox
from ccvportal.common.lock import books_lock
from ccvportal.common.models import AuditEntry, Notice
from ccvportal.demo import market as demo
from ccvportal.notices import inbox
from ccvportal.notices.models import Channel, Delivery
from ccvportal.operations.day import STEPS
from ccvportal.operations.live_exposure import Watch
from ccvportal.operations.models import StepFailure, StepRun
from ccvportal.portal.audit.words import SUBJECTS
from ccvportal.web.updates import audiences, parties, topics
from ccvportal.web.updates.audiences import AUDIENCES, Seen
from guarantees.calls.call_book import Concept
from guarantees.calls.charges import NewCharge, raise_charges
from guarantees.collateral.maturities import CAPITAL
from tests import builders as make
from tests.cases.court import TO_PUBLISH, Court
from tests.clients import api
from tests.small_market import Market
from tests.trust.test_spanish import nodes_of
from tests.web.tabs import Tabs
from tests.web.untold import watch_services
from tests.whole_market import add_private_business

BETA = {"BETA", "signatory", "administrator"}
EVERYBODY = {"ALFA", "NIETO", "GAMA", "risk", "exchange", *BETA}
# Rows that name an agent and that only staff can open; the buyer of a held sale; the workers' own bookmarks.
NEVER_SHOWN_TO_ITS_AGENT = {
    *(
        "custody.Expectation.agent",
        "discipline.Case.agent",
        "interchange.Receipt.agent",
        "web.Approval.concerns",
    ),
    "settlement.Detour.buyer",
    *("custody.Bookmark", "notices.OpenDeadline", "notices.OutboxPosition"),
}


@pytest.fixture
def market(db):
    made = Market("ALFA", "BETA", "GAMA", mode="demo")
    made.add("NIETO", "ALFA")
    made.run("09:00")
    made.users = {
        code: make.user(code.lower(), "operator", agent=made[code])
        for code in ("ALFA", "BETA", "GAMA", "NIETO")
    }
    made.users |= {role: make.user(role, role, agent=made["BETA"]) for role in ("signatory", "administrator")}
    made.users |= {"risk": make.user("rita", "risk"), "exchange": make.user("bruno", "exchange_staff")}
    return made


@pytest.fixture
def tabs(db, monkeypatch):
    return Tabs(monkeypatch)


@pytest.fixture
def told(market, tabs):
    """Everybody has the notices open."""
    for name, user in market.users.items():
        tabs.open(name, user)
    return tabs.told


def notify(market, topic):
    with books_lock():
        outbox.notify(market.stamp, topic, "sample", "BETA", "Sample")


def record(market, action, subject="", **details):
    with books_lock():
        audit.record(market.stamp, action, subject, **details)


def test_every_audited_subject_has_its_audience():
    """Add what is missing to ccvportal/web/updates/audiences.py."""
    assert SUBJECTS.keys() - AUDIENCES.keys() == set()
    assert {key.partition(".")[0] for key in AUDIENCES} - SUBJECTS.keys() == set()


def test_every_action_that_names_no_agent_has_another_way_to_its_audience():
    """Name the agent in `audit.record`, or list the action in audiences.py, with a finder in parties.py."""
    calls = [each for each in nodes_of(ast.Call, "audit.record") if ast.unparse(each.func) == "audit.record"]
    unnamed = {
        each.args[1].value
        for each in calls
        if isinstance(each.args[1], ast.Constant) and "agent" not in {word.arg for word in each.keywords}
    }
    assert {"calls.update", "parameter.set"} <= unnamed
    seen = {action: audiences.audience_of(action, "") for action in unnamed}
    assert {action for action in unnamed if seen[action] & (Seen.AGENT | Seen.CLEARER)} == set()
    assert {action for action in unnamed if Seen.PARTIES in seen[action]} - parties.FINDERS.keys() == set()
    assert all(Seen.PARTIES in audiences.audience_of(action, "") for action in parties.FINDERS)


def test_every_step_is_told_to_the_market_unless_its_time_is_one_agents_deadline():
    private = {step.name for step in STEPS if audiences.of_step(step.name) != topics.MARKET}
    assert private == {"cover", "call_deadlines"}


@pytest.mark.slow
def test_the_parties_to_a_whole_markets_entries_are_found(whole_market):
    entries = AuditEntry.objects.filter(action__in=parties.FINDERS)
    found = {}
    for entry in entries:
        found.setdefault(entry.action, set()).update(parties.of_parties(entry))
    assert {"calls.update", "charges.raise", "penalties.work_out", "instruction.sent"} <= found.keys()
    assert {action for action, told in found.items() if topics.MARKET in told} == set()
    assert all(found[action] for action in ("charges.raise", "penalties.work_out", "instruction.sent"))


def test_the_watch_for_untold_rows_finds_one(market, monkeypatch):
    found = watch_services(monkeypatch)
    market.pay_in("BETA", "10")
    assert (found.services, found.untold) == (1, {})
    with books_lock():
        Agent.objects.filter(code="BETA").update(name="Renamed")
    assert found.untold == {"agents.Agent": set()}


@pytest.mark.soak
def test_every_row_of_a_whole_market_is_told_to_its_agent(db, settings, monkeypatch):
    settings.DEMO, settings.API_RATE = True, 10**9
    found = watch_services(monkeypatch)
    demo.build()
    add_private_business()
    assert found.services > 100
    assert {place: found.untold[place] for place in found.untold.keys() - NEVER_SHOWN_TO_ITS_AGENT} == {}


def test_what_nobody_has_listed_errs_towards_telling(market, told):
    assert told(lambda: record(market, "novelty.add")) == EVERYBODY
    assert told(lambda: record(market, "novelty.add", agent="NIETO")) == {"NIETO", "ALFA", "risk"}
    assert told(lambda: record(market, "calls.update", reworded=[])) == EVERYBODY


def test_an_agents_business_reaches_it_and_staff_and_nobody_else(market, told):
    assert told(lambda: None) == set()
    assert told(lambda: market.pay_in("BETA", "10")) == {*BETA, "risk"}
    assert told(lambda: market.pay_in("BETA", "10"), at_once=True) == {*BETA, "risk"}
    assert told(lambda: notify(market, outbox.Topic.CALLS), at_once=True) == BETA
    assert told(lambda: notify(market, outbox.Topic.SANCTIONS)) == {"signatory"}
    assert told(lambda: record(market, "sale.hold", agent="NIETO")) == {"NIETO", "ALFA", "risk"}
    assert told(lambda: record(market, "claim.make", agent="NIETO")) == {"NIETO", "risk"}
    signs_in = lambda: trail.record("beta", "session.signed_in", market.users["BETA"])  # noqa: E731
    assert told(signs_in) == {"BETA", "administrator", "risk"}


def test_a_change_that_names_no_agent_reaches_its_parties(market, told):
    def charge():
        with books_lock():
            raise_charges(market.stamp, [NewCharge("sample", Concept.PENALTY, market["BETA"], CAPITAL, 100)])

    assert told(charge) == {*BETA, "risk"}
    # The entries alone, without the postings and notices that came with them.
    entry = AuditEntry.objects.filter(action="charges.raise").last()
    assert told(lambda: record(market, entry.action, **json.loads(entry.details))) == {*BETA, "risk"}
    call = [1, "NIETO", Concept.PENALTY, 100]
    assert told(lambda: record(market, "calls.update", calls=[call])) == {"NIETO", "ALFA", "risk"}
    assert told(lambda: record(market, "bank_account.set")) == EVERYBODY
    assert told(lambda: record(market, "shock.set")) == {"risk"}
    assert told(lambda: record(market, "report.keep")) == {"risk", "exchange"}
    assert told(lambda: clock.simulate(make.at("09:01")), at_once=True) == EVERYBODY


def test_steps_reach_the_market_but_one_agents_deadline_does_not(market, told):
    def run(step, state="done"):
        at = market.stamp.at
        StepRun.objects.create(date=at.date(), step=step, at=at, phase=1, state=state, finished_at=at)

    assert told(lambda: run("fee_statements")) == EVERYBODY
    assert told(lambda: run("call_deadlines")) == {"risk"}
    run("surveillance", "failed")
    failure = {"step": "surveillance", "at": market.stamp.at, "failed_at": market.stamp.at}
    assert told(lambda: StepFailure.objects.create(**failure)) == {"risk"}
    assert told(lambda: StepRun.objects.filter(state="failed").update(state="done")) == EVERYBODY


def test_an_agents_first_trade_reaches_a_list_that_had_nothing_to_read(market, tabs):
    for name in ("ALFA", "BETA", "GAMA", "NIETO"):
        tabs.open(name, market.users[name], "/trades/")
    assert tabs.told(lambda: market.trade("NIETO", "BETA", 100, "10")) == {"ALFA", "BETA", "NIETO"}


def test_a_trade_redraws_only_the_pages_that_show_it(market, tabs):
    market.trade("NIETO", "BETA", 100, "10")
    market.trade("ALFA", "GAMA", 100, "10")
    for name, user in market.users.items():
        tabs.open(f"{name}'s notices", user)
    for name in ("ALFA", "BETA", "GAMA", "NIETO", "risk"):
        tabs.open(f"{name}'s trades", market.users[name], "/trades/")
        tabs.open(f"{name}'s parameters", market.users[name], "/parameters/")
    for name in ("BETA", "GAMA"):
        tabs.open(f"{name}'s positions", market.users[name], "/positions/")
        tabs.open(f"{name}'s Hoy", market.users[name], "/today/")
    tabs.open("GAMA's marks", market.users["GAMA"], "/marks/")
    Watch().look()
    trades = {f"{name}'s trades" for name in ("ALFA", "BETA", "NIETO", "risk")}
    shown = {*trades, "BETA's positions", "BETA's Hoy", "GAMA's marks"}
    assert tabs.told(lambda: market.trade("NIETO", "BETA", 100, "10")) == shown
    assert tabs.told(Watch().look) == {"BETA's Hoy"}
    assert tabs.told(lambda: market.trade("NIETO", "BETA", 100, "10"), at_once=True) == set()


def test_the_other_side_learns_that_its_pending_trade_is_registered(market, tabs):
    def deposit(pesos):
        advice = {"agent": "POBRE", "amount": pesos, "reference": f"INDEVAL-{pesos}"}
        return lambda: depository.post("/api/v1/guarantees/deposits/advices/", advice)

    depository = api(make.user("indeval", "depository"))
    market.add("POBRE", margin=1)
    market.trade("BETA", "POBRE", 1000, "100")
    market.trade("ALFA", "GAMA", 100, "10")
    for name in ("BETA", "GAMA", "risk"):
        tabs.open(name, market.users[name], "/trades/")
    tabs.told(lambda: market.run("09:30"))
    assert market.report("trades", "status") == ["pending_without_guarantee", "registered"]
    assert tabs.told(deposit("1.00")) == {"risk"}
    assert tabs.told(deposit("100000.00")) == {"BETA", "risk"}
    assert market.report("trades", "status") == ["registered", "registered"]


def test_a_trade_rejected_on_arrival_reaches_its_agents_menus(market, told):
    market.trade("NIETO", "BETA", 100, "10")
    assert told(lambda: market.trade("NIETO", "BETA", 100, "10", term=5)) == EVERYBODY - {"GAMA"}
    entry = AuditEntry.objects.get(action="trades.reject_uncleared")
    assert parties.of_parties(entry) == set(map(topics.books, ("NIETO", "ALFA", "BETA")))


def test_reading_a_notice_reaches_its_readers_other_tabs(market, told):
    notify(market, outbox.Topic.CALLS)
    reader = market.users["BETA"]
    assert told(lambda: inbox.mark_read(reader, [Notice.objects.latest("pk").pk])) == {"BETA"}
    assert told(lambda: inbox.mark_read_through(reader)) == {"BETA"}


@pytest.mark.parametrize(("topic", "others"), [("calls", {"auditor"}), ("sanctions", set())])
def test_a_delivery_reaches_the_logs_that_list_it(market, tabs, topic, others):
    for name, user in {**market.users, "auditor": make.user("aurora", "auditor")}.items():
        if name in ("signatory", "BETA", "auditor"):
            tabs.open(name, user, "/notices/deliveries/")
    notify(market, topic)
    row = {"notice": Notice.objects.latest("pk"), "user": market.users["signatory"], "channel": Channel.EMAIL}
    assert tabs.told(lambda: Delivery.objects.create(**row, next_try_at=clock.now())) == {
        "signatory",
        *others,
    }
    assert tabs.told(lambda: Delivery.objects.update(state="sent", next_try_at=None)) == {
        "signatory",
        *others,
    }


@pytest.mark.article("625")
def test_a_case_reaches_only_those_who_may_know_of_it(tabs):
    court = Court(mode="demo")
    for name in ("director", "officer", "risk", "alfa", "clerk", "beta"):
        tabs.open(name, court.users[name])
    inside = {"director", "officer"}
    assert tabs.told(lambda: court.open("604.03")) == inside
    assert tabs.told(lambda: court.run("director:add_to_file")) == inside
    steps = TO_PUBLISH.split()
    assert tabs.told(lambda: court.run(" ".join(steps[:3]))) - {"risk"} == inside
    assert tabs.told(lambda: court.run(" ".join(steps[3:6]))) == {*inside, "alfa"}
