from dataclasses import replace

from ccvportal.common import clock
from ccvportal.operations.models import StepRun
from ccvportal.operations.timetable import scheduler
from ccvportal.operations.timetable.turns import next_turn, steps
from tests.api_rows import approve, post, rows
from tests.builders import at, parameters, user
from tests.clients import api, portal
from tests.small_market import ACME, TUESDAY


def test_today_says_what_to_send_and_what_has_settled(market, ana, alfa):
    market.trade("ALFA", "BETA", 100, "10")
    assert alfa.get("/api/v1/today/").json()["coming"] == [
        {"due": TUESDAY, "deliveries": 1, "to_pay": "0.00", "to_collect": "1000.00", "net": "1000.00"}
    ]
    market.run(f"{TUESDAY} 08:00")
    market.deliver("ALFA", 60), market.pay_in("BETA", 700)
    beta = api(user("bea", "viewer", agent=market["BETA"]))
    assert beta.get("/api/v1/today/").json()["to_deposit"] == "300.00"
    owed = {"security": ACME, "to_deliver": 100, "held": 0, "in_account": 60, "missing": 40}
    assert alfa.get("/api/v1/today/").json()["deliveries"] == [owed]
    market.run(f"{TUESDAY} 08:30")
    today = alfa.get("/api/v1/today/").json()
    assert (today["settled"], today["to_collect"], today["last_cycle"][11:16]) == (
        "600.00",
        "400.00",
        "15:30",
    )
    assert "60.00% of what is due" in portal(ana).get("/", follow=True).text


def test_a_non_clearing_agent_neither_sees_nor_empties_its_clearing_agents_account(market, alfa):
    market.pay_in("ALFA", 500), market.pay_in("NIETO", 20)
    nieto = api(user("nora", "operator", agent=market["NIETO"]))
    assert nieto.get("/api/v1/today/").json()["cash_in_account"] is None
    assert (
        rows(nieto, "settlement-account/", "cash")
        == rows(nieto, "settlement-account/statement/", "cash")
        == []
    )
    assert rows(nieto, "advices/", "cash", "credited_to") == [("20.00", "ALFA")]
    assert post(nieto, "settlement-account/pay-outs/", amount="20")["code"] == "not_available"
    assert rows(alfa, "settlement-account/", "cash") == [("520.00",)]


def test_a_pay_out_appears_on_the_statement_and_in_the_depositorys_feed(market, alfa):
    market.pay_in("ALFA", 500), market.pay_in("BETA", 9)
    assert "$500.00" in post(alfa, "settlement-account/pay-outs/", amount="500.01")["detail"]
    assert post(alfa, "settlement-account/pay-outs/", amount="1", security=ACME)["code"] == "invalid_input"
    post(alfa, "settlement-account/pay-outs/", amount="120.50")
    expected = [("pay_out", "-120.50"), ("advice", "500.00")]
    assert rows(alfa, "settlement-account/statement/", "concept", "cash") == expected
    assert rows(api(user("indeval", "depository")), "feeds/pay-outs/", "agent", "cash") == [
        ("ALFA", "120.50")
    ]


def test_a_standing_order_sweeps_the_account(market, alfa):
    market.pay_in("ALFA", 500)
    post(alfa, "settlement-account/standing-orders/change/", sweep=True, pay_out_surplus=False)
    market.run("16:30")
    assert market.has("ALFA") == 0


def test_an_advice_counts_once_and_never_on_an_agents_word(market, alfa, oscar):
    advice = {"reference": "A-1", "agent": "ALFA", "security": ACME, "quantity": 40}
    feed = api(user("indeval", "depository"))
    assert post(alfa, "feeds/advices/", **advice)["code"] == "permission_denied"
    post(feed, "feeds/advices/", **advice), post(feed, "feeds/advices/", **advice)
    assert post(feed, "feeds/advices/", **{**advice, "quantity": 41})["code"] == "key_reused"
    by_hand = post(api(oscar), "advices/new/", **{**advice, "reference": "A-2"})
    assert market.has("ALFA", ACME) == 40
    approve(by_hand)
    assert market.has("ALFA", ACME) == 80


def test_the_console_sums_the_day(market, oscar):
    market.trade("ALFA", "BETA", 100, "10"), market.trade("BETA", "ALFA", 60, "10")
    approve(post(api(oscar), "console/pool/", amount="75", reference="T-1"))
    market.run(f"{TUESDAY} 08:00")
    console = api(oscar).get("/api/v1/console/").json()
    assert (console["share_netted"], console["to_pay"], console["pool"]) == ("0.75", "400.00", "75.00")
    assert rows(api(oscar), "console/open/", "agent", "to_pay") == [("BETA", "400.00"), ("ALFA", "0.00")]
    gross, net = portal(oscar).get("/", follow=True).context["gross_and_net"]["data"]
    assert (gross["y"], net["y"]) == ([1600], [400])


def break_determination(monkeypatch):
    def fail(stamp):
        raise OSError("the disk is full")

    monkeypatch.setitem(steps(), "determination", replace(steps()["determination"], run=fail))
    clock.simulate(at("09:30"))
    scheduler.run_due()


def test_a_failed_step_is_shown_and_retried(market, oscar, monkeypatch):
    break_determination(monkeypatch)
    assert "the disk is full" in portal(oscar).get("/console/").text
    assert post(api(oscar), "console/failures/retry/")["code"] == "step_failed"
    assert len(rows(api(oscar), "console/failures/", "error")) == 2
    monkeypatch.undo()
    post(api(oscar), "console/failures/retry/")
    assert rows(api(oscar), "console/steps/", "step", "state")[0] == ("determination", "done")
    assert post(api(oscar), "console/failures/retry/")["code"] == "not_available"


def test_skipping_a_failed_step_takes_two_people(market, oscar, monkeypatch):
    break_determination(monkeypatch)
    asked = post(api(oscar), "console/failures/determination/2025-03-03T09:30:00-06:00/skip/", reason="Disk")
    assert next_turn().step.name == "determination"
    approve(asked)
    assert rows(api(oscar), "console/steps/", "step", "state")[0] == ("determination", "skipped")


def test_a_step_that_waits_is_confirmed(market, oscar):
    market.run("11:00")
    StepRun.objects.filter(step="rejection").update(state="waiting")
    confirm = "/console/steps/rejection/2025-03-03T11:00:00-06:00/confirm/"
    assert confirm in portal(oscar).get("/console/").text
    portal(oscar).post(confirm)
    run = StepRun.objects.get(step="rejection")
    assert (run.state, run.decided_by) == ("done", "oscar")
    assert portal(oscar).get("/console/steps/rejection/never/confirm/").status_code == 404


def test_a_postponement_moves_the_published_timetable(market, oscar, client):
    approve(post(api(oscar), "console/postpone/", minutes=45, reason="SPEI is down"))
    hours = dict(rows(client, "public/timetable/", "step", "first"))
    assert (hours["netting"], hours["rejection"]) == ("08:00:00", "11:45:00")


def test_anyone_reads_the_calendar_and_the_parameters(market, client):
    assert ("2025-04-17",) in rows(client, "public/calendar/?year=2025", "date")
    parameters(lee_n=30)
    found = {
        row[0]: row[1:] for row in rows(client, "public/parameters/?limit=1000", "name", "value", "basis")
    }
    assert (found["lee_n"], found["lee_r"]) == (("30", "set"), ("0.05", "assumed"))
    assert ("settlement_days", "2") in rows(client, "public/parameters/?date=2024-05-24", "name", "value")


def test_a_date_outside_the_calendar_is_refused(market, alfa, client):
    market.trade("ALFA", "BETA", 1, "10")
    assert "from 2001 to 2100" in client.get("/public/timetable/?date=0001-01-01").text
    assert alfa.get("/api/v1/positions/?due=9999-12-31").json()["code"] == "invalid_input"
    assert (
        alfa.get(f"/api/v1/positions/{TUESDAY}/ALFA/ALFA/{ACME}/".replace("2025", "9999")).status_code == 404
    )
