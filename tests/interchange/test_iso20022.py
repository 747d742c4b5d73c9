import csv
import io
import zipfile
from collections import Counter
from datetime import date
from decimal import Decimal

import pytest
from lxml import etree

from ccvportal.agents.models import Agent
from ccvportal.custody.instructions import replies
from ccvportal.custody.models import UninstructedPast
from ccvportal.interchange.formats.iso20022 import envelopes
from ccvportal.ledger.accounts import OUTSIDE, Account
from ccvportal.ledger.posting import Move, post
from ccvportal.market.models import Security
from ccvportal.market.securities import set_haircut
from guarantees.collateral.deposits import credit_deposit
from settlement.corporate_actions.schedule import announce_split
from settlement.cycles.pay_outs import pay_out
from tests import builders
from tests.builders import MONDAY
from tests.clients import api
from tests.environment import soak
from tests.instructions.stage import linked_market, paid_out
from tests.processes import ccv
from tests.small_market import ACME, TUESDAY, Market

ODD, LONG = "1_PE&OLES_*", "1_" + "X" * 36 + "_A"


@pytest.fixture
def schema(shared):
    """The envelope's schema, as if it lay beside the published ones."""
    beside = str(shared / "data/iso20022/envelope.xsd")
    return etree.XMLSchema(etree.fromstring(envelopes.SCHEMA.read_bytes(), base_url=beside))


def plain(content):
    """Without namespaces."""
    root = etree.fromstring(content)
    for element in root.iter():
        element.tag = etree.QName(element).localname
    return root


def signed(element, path):
    return Decimal(element.findtext(f"{path}/Amt")) * (
        1 if element.findtext(f"{path}/CdtDbtInd") == "CRDT" else -1
    )


def received(element, path, direction="SctiesMvmntTp"):
    return int(element.findtext(path)) * (1 if element.findtext(direction) == "RECE" else -1)


def fetch(user, day, kind, **query):
    answer = api(user).get(f"/api/v1/messages/{day}/{kind}/", {"packing": "xml", **query})
    assert answer.status_code == 200, answer.content
    return b"".join(answer.streaming_content)


@pytest.fixture
def market(db):
    """On Tuesday NOVA, cleared by ALFA, has delivered 60 of the 100 that it owes BETA."""
    made = Market("ALFA", "BETA", securities=(ODD, LONG))
    made.add("NOVA", "ALFA")
    Agent.objects.filter(code="BETA").update(name="Beta & <Hijos>\x0b" + "s" * 180)
    acme = builders.security(ACME, isin="MX01AM050019")
    builders.bar(acme, "2025-02-28", "20")
    set_haircut(made.stamp, acme, 250_000, builders.at("07:00").date())
    credit_deposit(made.stamp, made["BETA"], "contributions", ACME, 10)
    made.run("09:00")
    made.trade("NOVA", "BETA", 130, "10.005", ODD)
    made.trade("BETA", "NOVA", 30, "11", ODD)
    made.trade("BETA", "BETA", 5, "1", LONG)
    made.run(f"{TUESDAY} 08:00")
    made.deliver("NOVA", 60, ODD)
    made.pay_in("BETA", 2000)
    made.pay_in("NOVA", 100)
    made.run(f"{TUESDAY} 09:00")
    pay_out(made.stamp, made["BETA"], ODD, 25)
    pay_out(made.stamp, made["BETA"], "MXN", 1050)
    return made


def test_every_kind_is_valid_with_odd_keys_and_names_and_no_isin_or_lei(market, schema):
    ana, kinds = builders.user("ana", "operations"), set()
    for day in (MONDAY, TUESDAY):
        schema.assertValid(etree.fromstring(content := fetch(ana, day, "all")))
        kinds |= {name.text for name in plain(content).iter("MsgDefIdr")}
    assert len(kinds) == 6
    assert not schema.validate(etree.fromstring(content.replace(b"FREE", b"WHAT")))


@pytest.mark.article("325", "340", "341", "353")
def test_the_figures(market):
    beta = builders.user("beta", "viewer", agent=market["BETA"])
    monday, tuesday = (plain(fetch(beta, day, "all")) for day in (MONDAY, TUESDAY))
    legs = [
        (leg.findtext(".//Desc"), signed(leg, "SttlmDtls/SttlmAmt")) for leg in monday.iter("TradLegNtfctn")
    ]
    assert sorted(legs) == [(ODD, Decimal("-1300.65")), (ODD, 330), (LONG, -5), (LONG, 5)]
    nets = [(received(net, "NetQty/Unit"), signed(net, "NetPosAmt")) for net in tuesday.iter("NetPosRpt")]
    assert nets == [(100, Decimal("-970.65")), (0, 0)]
    cash, purchase = tuesday.iter("SttlmOblgtnDtls")
    assert (signed(cash, "SttlmAmt"), signed(purchase, "SttlmAmt")) == (Decimal("29.85"), Decimal("-1000.50"))
    fates = {
        part.findtext("Desc"): part.findtext("Qty/Unit") for part in purchase.iter("AddtlSttlmOblgtnDtls")
    }
    assert fates == {"settled": "60", "open": "40"}
    orders = [
        [one.findtext(f".//{name}") for name in ("Pmt", "Unit", "Amt")]
        for one in tuesday.iter("SctiesSttlmTxInstr")
    ]
    assert orders == [["FREE", "25", None]]
    assert [one.text for one in tuesday.iter("IntrBkSttlmAmt")] == ["10.50"]
    pledged = monday.find(".//RptSummry/CollOnDpst[CollTp='SECU']")
    assert (pledged.findtext("MktVal"), pledged.findtext("PstHrcutVal")) == ("200.00", "150.00")


@pytest.mark.article("340")
def test_after_a_split_the_net_position_is_in_new_shares_and_the_trade_in_old(db):
    market = Market("ALFA", "BETA")
    market.trade("ALFA", "BETA", 100, "30")
    announce_split(market.stamp, Security.objects.get(key=ACME), date(2025, 3, 4), 3, 1, "Notice 1")
    market.run(f"{TUESDAY} 08:00")
    beta = builders.user("beta", "viewer", agent=market["BETA"])
    net = plain(fetch(beta, TUESDAY, "secl.004")).find(".//NetPosRpt")
    assert (received(net, "NetQty/Unit"), signed(net, "NetPosAmt")) == (300, -3000)
    assert plain(fetch(beta, MONDAY, "secl.001")).findtext(".//TradQty/Unit") == "100"


def test_each_gets_only_its_own(market):
    def addressees(code, **query):
        user = builders.user(f"{code}{len(query)}", "viewer", agent=market[code])
        return {to.text for to in plain(fetch(user, MONDAY, "all", **query)).iterfind("AppHdr/To//Othr/Id")}

    assert (addressees("NOVA"), addressees("BETA")) == ({"NOVA"}, {"BETA"})
    assert (addressees("ALFA"), addressees("ALFA", agent="NOVA")) == ({"ALFA", "NOVA"}, {"NOVA"})
    nova = builders.user("nova", "viewer", agent=market["NOVA"])
    assert b"BETA" not in fetch(nova, TUESDAY, "all")
    assert api(nova).get(f"/api/v1/messages/{MONDAY}/all/", {"agent": "BETA"}).status_code in (400, 409)
    depository = builders.user("indeval", "depository")
    assert {name.text for name in plain(fetch(depository, TUESDAY, "all")).iter("MsgDefIdr")} == {
        "sese.023.001.11",
        "pacs.009.001.11",
    }
    counts = {row["kind"]: row["count"] for row in api(nova).get("/api/v1/messages/").json()["results"]}
    assert counts == {
        "secl.001": 0,
        "secl.004": 1,
        "secl.005": 0,
        "secl.010": 1,
        "sese.023": 0,
        "pacs.009": 0,
    }


def test_what_came_back_is_not_instructed_twice_and_a_day_without_stored_instructions_has_its_own(db):
    market = linked_market()
    market.deliver("ALFA", 100)
    gone = post(market.stamp, "sweep", [Move(Account("ALFA", "settlement"), OUTSIDE, 7, ACME)])
    UninstructedPast.objects.create(last_posting=gone.pk)
    replies.reject(market.stamp, paid_out(market, "ALFA", 40, ACME), "Closed")
    again = paid_out(market, "ALFA", 40, ACME)
    found = plain(fetch(builders.user("indeval", "depository"), MONDAY, "sese.023"))
    assert [one.text for one in found.iter("Unit")] == ["7", "40"]
    assert [one.text for one in found.iter("TxId")][1] == again.reference


def test_a_long_series_is_packed_and_a_message_keeps_its_id(market, monkeypatch):
    beta = builders.user("beta", "viewer", agent=market["BETA"])
    ids = [one.text for one in plain(fetch(beta, MONDAY, "secl.001")).iter("BizMsgIdr")]
    monkeypatch.setattr(envelopes, "MOST_SINGLE_FILES", 3)
    monkeypatch.setattr(envelopes, "MESSAGES_A_FILE", 3)
    market.run(f"{TUESDAY} 09:10")
    archive = zipfile.ZipFile(io.BytesIO(fetch(beta, MONDAY, "secl.001", packing="zip")))
    packed = [
        [one.text for one in plain(archive.read(name)).iter("BizMsgIdr")] for name in archive.namelist()
    ]
    assert packed == [ids[:3], ids[3:]]
    assert len(set(ids)) == 4


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def sums(entries):
    totals = Counter()
    for key, shares, cash in entries:
        totals[key, "shares"] += int(shares)
        totals[key, "cash"] += Decimal(cash)
    return {key: total for key, total in totals.items() if total}


@pytest.mark.slow
@pytest.mark.parametrize("name", [soak("02-holds"), "04-margin-calls"])
def test_a_replays_messages_are_valid_and_equal_its_reports(shared, schema, tmp_path, name):
    folder = shared / "acceptance" / name
    done = ccv(
        "replay", folder, "--out", tmp_path, "--until", (folder / "until").read_text().strip(), "--iso20022"
    )
    assert done.returncode == 0, done.stderr
    legs, nets, orders, deficits, fates = [], [], [], {}, {"settled": [], "open": []}
    for path in (tmp_path / "iso20022").glob("*.xml"):
        schema.assertValid(etree.parse(path))
        root, (_kind, day, whose, _number) = plain(path.read_bytes()), path.stem.split("_")
        agent = whose.partition("@")[0]
        for leg in root.iter("TradLegDtls"):
            folio, side, state, quantity = map(
                leg.findtext, ("TradExctnId", "BuySellInd", "Sts", "TradQty/Unit")
            )
            legs.append((folio, side, agent, state, int(quantity), Decimal(leg.findtext("DealPric/Val/Amt"))))
        for net in root.iter("NetPosRpt"):
            nets.append(((agent, net.findtext(".//Desc")), received(net, "NetQty/Unit"), 0))
        for part in root.iter("AddtlSttlmOblgtnDtls"):
            key = (day, agent, part.getparent().findtext(".//OthrId/Id").replace("TOTEF", ""))
            fates[part.findtext("Desc").split(",")[0]].append(
                (key, received(part, "Qty/Unit"), signed(part, "SttlmAmt"))
            )
        for order in root.iter("SctiesSttlmTxInstr"):
            orders.append((day, agent, order.findtext(".//Desc"), order.findtext(".//Unit")))
        for order in root.iter("CdtTrfTxInf"):
            orders.append((day, agent, "MXN", order.findtext("IntrBkSttlmAmt")))
        for report in root.iter("MrgnRpt"):
            at = report.findtext(".//ClctnDtAndTm")[:16].replace("T", " ")
            deficits[agent, at] = report.findtext("RptSummry//DfcitAmt")

    codes = {"registered": "PACK", "rejected": "REJT"}
    states = {row["folio"]: codes.get(row["status"], "PDNG") for row in rows(tmp_path / "trades.csv")}
    sides = [
        (row, side, row[column], states[row["folio"]])
        for row in rows(folder / "trades.csv")
        for side, column in (("BUYI", "buyer"), ("SELL", "seller"))
    ]
    assert sorted(legs) == sorted(
        (row["folio"], *rest, int(row["quantity"]), Decimal(row["price"])) for row, *rest in sides
    )
    assert sums(nets) == sums(
        ((agent, row["security"]), ("-" if side == "SELL" else "") + row["quantity"], 0)
        for row, side, agent, state in sides
        if state == "PACK"
    )
    settled, still_open = (
        [
            (
                (row["date"], row["agent"], row["security"]),
                ("-" if row.get("side") == "sell" else "") + row["quantity"],
                row["amount"],
            )
            for row in rows(tmp_path / report)
        ]
        for report in ("settled.csv", "open.csv")
    )
    assert sums(fates["settled"]) == sums(settled)
    assert sums(fates["open"]) == sums(still_open)
    instructed = rows(tmp_path / "instructions.csv")
    assert sorted(orders) == sorted(
        (row["date"], row["agent"] or "CCV", row["asset"], row["amount"]) for row in instructed
    )
    calls = [row for row in rows(tmp_path / "calls.csv") if row["concept"] == "ordinary"]
    assert [deficits[row["agent"], row["issued"]] for row in calls] == [row["amount"] for row in calls]
    assert calls or settled


def test_the_list_counts_each_kind_as_its_download_has_it(market):
    """Also with a trade that is pending and one that no determination has seen."""
    market.add("POBRE", margin=0)
    market.trade("POBRE", "ALFA", 10_000, "10")
    market.run(f"{TUESDAY} 15:10")
    market.trade("ALFA", "NOVA", 1, "10")
    people = [
        builders.user(code.lower(), "operator", agent=market[code]) for code in ("NOVA", "ALFA", "POBRE")
    ]
    for person in (*people, builders.user("oscar", "operations")):
        for day in (MONDAY, TUESDAY, "2025-03-05"):
            listed = api(person).get("/api/v1/messages/", {"day": day}).json()["results"]
            written = Counter(each.text[:8] for each in plain(fetch(person, day, "all")).iter("MsgDefIdr"))
            assert Counter({row["kind"]: row["count"] for row in listed}) == written
