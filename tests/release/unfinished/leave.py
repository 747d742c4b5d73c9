"""Run by 1.0.0's own Python: build its demo, leave business unfinished, and print what was left as JSON.

It is Wednesday 4 February 2026, 10:35. HUIZACHE did not pay for a purchase, and is in default.
"""

import io
import json
import sys
from datetime import timedelta
from functools import partial

import django
from django.conf import settings
from django.test.utils import setup_test_environment

HOME, MANGO, UNPAID = "AHUEHUETE", "1_MANGO_A", "1_PERON_B"
WHY = "Oficio 12/2026"
HEADING = "trade_date,time,exchange,folio,security,seller,buyer,quantity,price\n"
REGISTERED = """\
2026-02-04,10:19:00,BIVA,900001,1_COCO_A,AHUEHUETE,PIRUL,100,{price}
2026-02-04,10:19:00,BIVA,900002,1_COCO_A,AHUEHUETE,PIRUL,200,{price}
2026-02-04,10:19:00,BIVA,900003,1_COCO_A,AHUEHUETE,PIRUL,300,{price}
2026-02-04,10:19:00,BIVA,900005,1_COCO_A,ENCINO,PIRUL,500,{price}
2026-02-04,10:19:00,BIVA,900006,1_COCO_A,OYAMEL,PIRUL,600,{price}
"""
UNREGISTERED = "2026-02-04,10:34:00,BIVA,900004,1_COCO_A,AGAVE,PIRUL,400,{price}\n"


def sale(folio):
    return f"BIVA/2026-02-04/{folio}/sell"


def for_agent(staff, code):
    """Asks in an agent's name (article 717)."""
    return partial(staff.ask, on_behalf_of=code, behalf_reason="Sin enlace")


def build_demo(whole, people):
    """As `ccv demo` does, with more trades on either side of the determination of 10:30."""
    from ccvportal.cli.management.commands.demo import Command
    from ccvportal.demo import exchanges, market, prices, world
    from ccvportal.market.models import Bar

    if not whole:
        exchanges.TRADES_A_FILE, prices.HISTORY_DAYS = 2, 65
    settings.SECRET_KEY = "only-for-tests-" * 4
    market.build = partial(market.build, market.OPENS_AT - timedelta(minutes=15))
    Command(stdout=io.StringIO()).prepare()
    price = Bar.objects.filter(security__key="1_COCO_A").exclude(close=None).latest("date").close / 10**6
    for rows in (REGISTERED, UNREGISTERED):
        people("bolsa").do("feeds/trades/", file=("trades.csv", HEADING + rows.format(price=f"{price:.2f}")))
        world.advance(market.OPENS_AT, strict=True)


def withdrawals(agent, approver, operator):
    """Folios 2 to 9. Each amount is its folio in thousands of pesos, or in hundreds of shares."""
    for folio in range(2, 10):
        what = {"security": MANGO, "quantity": folio * 100} if folio == 4 else {"amount": f"{folio}000.00"}
        approver.approve(agent.ask("guarantees/withdrawals/new/", **what))
    for folio in (3, 4, 5, 7, 8):
        operator.do(f"guarantees/withdrawals/{folio}/instruct/")
    operator.do("guarantees/withdrawals/7/confirm/", reference="IND-7")
    substitution = {"amount": "50000.00", "leaving_security": MANGO, "leaving_quantity": 100}
    approver.approve(agent.ask("guarantees/substitutions/", **substitution))
    return {
        "withdraw cash": agent.ask("guarantees/withdrawals/new/", amount="1000.01"),
        "withdraw shares": agent.ask("guarantees/withdrawals/new/", security=MANGO, quantity=50),
        "substitute": agent.ask("guarantees/substitutions/", **substitution | {"amount": "60000.00"}),
        "withdrawal failed": operator.ask("guarantees/withdrawals/5/fail/", reason=WHY),
        "paid another way": operator.ask("guarantees/withdrawals/6/paid-another-way/", reason=WHY),
    }


def cash(agent, operator):
    deposit = agent.do("guarantees/deposits/new/", amount="700.07")["result"]["folio"]
    operator.do("reconciliation/1/explain/", explanation="Comisión del banco")
    return {
        "confirm deposit": operator.ask(f"guarantees/deposits/{deposit}/confirm/", reference="SPEI-1"),
        "deposit advice": operator.ask(
            "guarantees/deposits/advices/", agent="PIRUL", amount="800.08", reference="SPEI-2"
        ),
        "advice": operator.ask("advices/new/", agent="OYAMEL", amount="900.09", reference="SPEI-3"),
        "pool": operator.ask("console/pool/", amount="1100.11", reference="SPEI-4"),
        "own cash": operator.ask(
            "risk/funds/own-cash/", account="reserve", amount="1200.12", reference="SPEI-5"
        ),
        "assign": operator.ask("receipts/1/assign/", agent="ENCINO", account="contributions", reason=WHY),
        "return": operator.ask("receipts/1/return/", reason=WHY),
        "yield": operator.ask("risk/yields/new/", date="2026-02-03", amount="1300.13", reference="Reporto"),
        "clear break": operator.ask("reconciliation/1/clear/"),
        "waive": operator.ask("fails/penalties/2/waive/", reason=WHY),
    }


def trading(agent, operator, risk, people):
    agent.do("trades/hold/", selection=[sale(900002)])
    people("indeval").do("feeds/advices/", agent=HOME, amount="5000.00", reference="SPEI-6")
    risk.approve(for_agent(operator, "ENCINO")(f"trades/{sale(900005)}/claim/", reason=WHY))
    home = for_agent(operator, HOME)
    return {
        "hold": home("trades/hold/", selection=[sale(900001)]),
        "release": home("trades/release/", selection=[sale(900002)]),
        "deliver early": home("trades/deliver-early/", selection=[sale(900003)]),
        "reassign": for_agent(operator, "AGAVE")(
            "trades/reassign/", selection=[sale(900004)], clearing_agent="ENCINO"
        ),
        "claim": for_agent(operator, "OYAMEL")(f"trades/{sale(900006)}/claim/", reason=WHY),
        "uphold claim": operator.ask(
            f"trades/{sale(900005)}/claim/uphold/", resolution=WHY, agent="JACARANDA"
        ),
        "pay out": home("settlement-account/pay-outs/", amount="1400.14"),
        "standing orders": home(
            "settlement-account/standing-orders/change/", sweep=False, pay_out_surplus=True
        ),
        "announce deposit": home("guarantees/deposits/new/", amount="1500.15"),
        "offer loan": home("fails/loans/offers/new/", security="1_LIMON_A", quantity=100, premium="3"),
        "withdraw offer": home("fails/loans/offers/2/withdraw/"),
    }


def members(agent, operator, risk, people):
    home, later = for_agent(operator, HOME), "2026-02-06T09:00:00-06:00"
    accounts = {
        "identifier": "99",
        "folio": "002",
        "cash_account": "990020011",
        "securities_account": "990020012",
    }
    risk.approve(operator.ask("suspensions/new/", agent="NOPAL", kind="temporary", reason=WHY))
    return {
        "document": home(
            "fees/documents/request/", kind="settled", first_day="2026-01-26", last_day="2026-01-30"
        ),
        "higher limit": home("limit-requests/submit/", amount="30000000.00", ground="criteria", reasons=WHY),
        "method": for_agent(operator, "CEIBA")(
            "limit-methods/submit/", file=("método.pdf", "%PDF-1.4"), applies_from="2026-04-01"
        ),
        "accounts": agent.ask(f"agents/{HOME}/accounts/notify/", changes_on="2026-02-06", **accounts),
        "limit": people("tesoreria").ask(
            "limits/new/", agent="COPAL", amount="6000000.00", effective_at=later
        ),
        "ccv limit": operator.ask("limits/ccv/", agent="PIRUL", amount="25000000.00", effective_at=later),
        "suspend": operator.ask("suspensions/new/", agent="COPAL", kind="temporary", reason=WHY),
        "lift": operator.ask("suspensions/NOPAL/lift/"),
    }


def rules(operator):
    soon = "2026-02-16"
    infraction = {"norm": "Circular 1", "description": "No avisar", "kind": "A", "minimum": 0, "maximum": 0}
    dividend = {"per_share": "0.50", "record_date": "2026-02-05", "paid_on": "2026-02-06", "source": WHY}
    return {
        "parameter": operator.ask(
            "parameters/outage_minutes/change/", value="45", effective_from=soon, source=WHY
        ),
        "haircut": operator.ask(f"securities/{MANGO}/haircut/", per_cent="30", effective_from=soon),
        "maturity": operator.ask(
            "guarantees/eligible/1_TUNA_A/maturity/", matures_on="2026-06-01", price="100"
        ),
        "calendar": operator.ask("calendar/changes/new/", date="2026-02-20", change="close", source=WHY),
        "infraction": operator.ask("discipline/infractions/add/", effective_from=soon, **infraction),
        "review": operator.ask(
            "fails/parameter-reviews/new/", horizon=4, tolerance="0.05", effective_from=soon, resolution=WHY
        ),
        "split": operator.ask(
            "corporate-actions/splits/",
            security="1_PAPAYA_A",
            new=2,
            old=1,
            effective_on="2026-02-06",
            source=WHY,
        ),
        "dividend": operator.ask("corporate-actions/dividends/", security=MANGO, **dividend),
        "cancel dividend": operator.ask("corporate-actions/1/cancel/", reason=WHY),
        "postpone": operator.ask("console/postpone/", minutes=10, reason=WHY),
    }


def uploads(operator):
    """The first waits for a second person, the second for its confirmation, and the others for a worker."""
    from ccvportal.imports.processing import process

    files = [
        ("parameters", "name,value,effective_from\nprice_jump_threshold,0.25,2026-02-16\n"),
        *(("securities", f"security,market\n1_NUEVA{number}_A,domestic\n") for number in (2, 3, 4)),
    ]
    for kind, text in files:
        operator.do("uploads/new/", kind=kind, file=(f"{kind}.csv", text))
    for number in (1, 2, 3):
        process(number)
    operator.do("uploads/3/confirm/")
    return {"upload": operator.ask("uploads/1/confirm/")}


def default(operator, risk, people):
    """The broker has sold it all for 1,800,000.00, and the funds have advanced 100,000.00."""
    risk.approve(operator.ask("defaults/1/advance/", amount="100000.00"))
    bought = operator.read("defaults/1/")["positions"][0]["bought"]
    for shares, amount in ((1_000, "100000.00"), (bought - 1_000, "1700000.00")):
        sold = {"side": "sell", "security": UNPAID, "quantity": shares, "amount": amount}
        operator.do("defaults/1/executions/new/", **sold)
    return {
        "advance": operator.ask("defaults/1/advance/", amount="20000.00"),
        "general call": people("consejo").ask("defaults/1/general-call/", amount="80000.00", minute=WHY),
        "waterfall": operator.ask("defaults/1/waterfall/", loss=operator.read("defaults/1/")["loss"]),
    }


def main():
    from people import Person

    build_demo("--whole" in sys.argv, Person)
    agent, approver, operator, risk = map(Person, ("agente", "aprobador", "operador", "riesgos"))
    requests = withdrawals(agent, approver, operator) | cash(agent, operator)
    risk.approve(operator.ask("guarantees/withdrawals/8/fail/", reason=WHY))
    requests |= trading(agent, operator, risk, Person) | members(agent, operator, risk, Person)
    requests |= rules(operator) | uploads(operator) | default(operator, risk, Person)
    print(json.dumps({"token": agent.token, "requests": requests}, indent=1))


if __name__ == "__main__":
    django.setup()
    setup_test_environment()
    main()
