import csv

import pytest

from tests.processes import ccv

pytestmark = pytest.mark.slow

INPUTS = {
    "agents": "code,name,kind\nALFA,Alfa,clearing\nBETA,Beta,clearing",
    "securities": "security,market\n1_ACME_A,domestic",
    "parameters": """name,value,effective_from
minimum_contribution,0,2000-01-01
clearing_fund_minimum,0,2000-01-01
cycle_times,12:00,2000-01-01
determination_times,09:30,2000-01-01""",
    "trades": """trade_date,time,exchange,folio,security,seller,buyer,quantity,price
2025-03-03,09:00:00,BMV,1,1_ACME_A,ALFA,BETA,300,10
2025-03-03,09:01:00,BMV,2,1_ACME_A,BETA,ALFA,100,10""",
    "events": """at,action,agent,security,quantity,amount,reference
2025-03-03 08:00,deposit,ALFA,,,5000,
2025-03-03 08:00,deposit,BETA,,,5000,
2025-03-04 12:00,pay_in,BETA,,,2000,
2025-03-04 12:00,deliver,ALFA,1_ACME_A,0,,
2025-03-04 12:00,deliver,ALFA,1_ACME_A,200,,
2025-03-04 08:01,hold,ALFA,,,,1""",
}


def replay(folder, *options, **changes):
    for name, text in {**INPUTS, **changes}.items():
        (folder / f"{name}.csv").write_text(text)
    return ccv("replay", folder, "--out", folder / "out", *options)


def rows(folder, name, *columns):
    with (folder / "out" / f"{name}.csv").open() as file:
        return [tuple(row[column] for column in columns) for row in csv.DictReader(file)]


def test_it_runs_until_nothing_is_open_and_carries_on_past_a_refusal(tmp_path):
    done = replay(tmp_path)
    assert done.returncode == 0, done.stderr
    assert " ".join(done.stdout.split()).startswith(
        "Replayed from 2025-03-03 to 2025-03-04 23:59. "
        "Trades 2 Value $4,000.00 Netted 50.00% Settled on time 100.00%"
    )
    assert rows(tmp_path, "settled", "agent", "quantity", "amount") == [
        ("ALFA", "-200", "2000.00"),
        ("BETA", "200", "-2000.00"),
    ]
    assert rows(tmp_path, "refusals", "action", "code") == [
        ("hold", "already_netted"),
        ("deliver", "bad_amount"),
    ]
    assert rows(tmp_path, "waterfall", "defaulter") == []


def test_it_lists_what_never_settles(tmp_path):
    done = replay(tmp_path, events=INPUTS["events"].replace("pay_in,BETA,,,2000", "pay_in,BETA,,,1500"))
    assert "to 2025-03-19 23:59" in done.stdout  # Ten business days after the 4th; the 17th is a holiday.
    assert "BETA: buy 50 1_ACME_A, due 2025-03-04" in done.stdout


def test_bad_input_names_its_place_and_leaves_the_database_fit_for_another_try(tmp_path):
    database = ("--database", f"sqlite:///{tmp_path}/kept.sqlite3")
    done = replay(tmp_path, *database, trades=INPUTS["trades"].replace("BETA,ALFA,100", "NADIE,ALFA,-1"))
    assert done.returncode == 2
    assert done.stderr.splitlines() == [
        "trades.csv: row 3, column seller: unknown agent NADIE",
        "trades.csv: row 3, column quantity: a quantity is from 1 to a million million shares",
    ]
    assert replay(tmp_path, *database, "--until", "2025-03-03 09:00").returncode == 0
    assert rows(tmp_path, "trades", "folio", "status") == [("1", "assigned")]
    assert "holds data" in replay(tmp_path, *database).stderr
