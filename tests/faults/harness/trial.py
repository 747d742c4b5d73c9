"""One seed: a story's three days with a Tuesday of faults, against the same days undisturbed."""

import time
import traceback
from collections import Counter
from datetime import date, timedelta
from decimal import Decimal
from random import Random

from ccvportal.agents.models import Suspension
from ccvportal.common import real_time
from ccvportal.discipline.models import Filing, Outage
from ccvportal.ledger.models import Balance
from ccvportal.operations.checks import faults as broken_invariants
from ccvportal.operations.models import StepRun
from ccvportal.operations.reports import all_reports
from ccvportal.replay.schema import create_tables
from guarantees.models import Call
from tests.builders import MONDAY, at
from tests.faults.harness import faults, story
from tests.faults.harness.driver import Driver
from tests.faults.harness.outside import Depository
from tests.faults.harness.wall import set_clock
from tests.small_market import TUESDAY, WEDNESDAY
from tests.week.harness import nights

# Seeds in a row share a story, whose Monday and undisturbed days are played once.
SEEDS_TO_A_STORY = 25
OUTAGE = timedelta(hours=2)
# By seed, in turn: what the outage crosses, and the first and last minute at which it may begin.
OUTAGES = [
    (None, "11:05", "12:55"),
    ("the deadline of an hourly call", "10:31", "10:49"),
    ("the last cycle and the declaration of late agents", "13:45", "15:05"),
    ("the deadline of an overnight call, and the rejection", "09:15", "09:39"),
]
COMPARED = ("trades", "calls", "netting", "settled", "open")
PUNISHMENTS = ("penalties", "breaches", "sanctions")


def on_tuesday(hour):
    return at(f"{TUESDAY} {hour}")


def reports(names):
    """Each report's rows, with quantities and amounts added up over rows that are otherwise alike."""
    sums = Counter()
    for report in (report for report in all_reports() if report.name in names):
        for row in report.rows(None):
            cells = dict(zip(report.columns, row, strict=True))
            figures = {
                name: Decimal(cells.pop(name) or 0) for name in ("quantity", "amount") if name in cells
            }
            for name, figure in (figures or {"rows": 1}).items():
                sums[report.name, *cells.values(), name] += figure
    return dict(sums)


def balances():
    held = Balance.objects.exclude(amount=0)
    return {row[:3]: row[3] for row in held.values_list("owner", "kind", "asset", "amount")}


def whole_books():
    return balances() | dict.fromkeys(StepRun.objects.values_list("step", "at"), "taken") | reports(COMPARED)


def assert_same(books, expected):
    assert books == expected, sorted(map(str, books.items() ^ expected.items()))[:20]


def close_the_day(driver, day):
    """The CCV's books then hold what the depository's do, and nothing has left twice."""
    driver.run_until(at(f"{day} 17:30"))
    driver.finish_the_day()
    driver.check_acknowledged()
    books = driver.depository.books
    nights.nothing_waits_for_a_person(date.fromisoformat(day))
    nights.balances_agree(books)
    nights.nothing_was_paid_twice(books)


def nobody_is_punished():
    assert not Suspension.objects.exists(), list(Suspension.objects.values())
    assert not Call.objects.exclude(missed_at=None).exists(), "a call counts as missed"
    assert not (punished := reports(PUNISHMENTS)), punished
    assert not (unsettled := [key for key in reports(["open"]) if WEDNESDAY in str(key[1])]), unsettled


class Story:
    """Its books are kept as of Tuesday morning, and ``expected`` has what they come to with no fault."""

    def __init__(self, number, cluster):
        self.number, self.cluster = number, cluster
        cluster.reset()
        set_clock(at("07:00"))
        create_tables()
        cluster.install_traps()
        real_time.watch_for_jumps()
        self.tokens = story.open_market()
        Depository.open_accounts()
        self.monday = Driver(cluster, self.tokens, number, story.inputs(number))
        cluster.start()
        close_the_day(self.monday, MONDAY)
        self.monday.run_until(on_tuesday("07:00"))
        cluster.keep()

        driver = self.tuesday_morning(number)
        driver.portal.deliver_filing()
        for each in story.top_ups():
            driver.send(each)
        close_the_day(driver, TUESDAY)
        self.tuesday_night = whole_books()
        close_the_day(driver, WEDNESDAY)
        self.last_balances = balances()
        nobody_is_punished()
        assert {"NOCHE", "TARDE"} == {call.agent.code for call in Call.objects.all()}, "it has lost its calls"
        assert not Outage.objects.exists()

    def tuesday_morning(self, seed):
        self.cluster.reset(to_kept=True)
        set_clock(on_tuesday("07:00"))
        self.cluster.start()
        return Driver(self.cluster, self.tokens, seed, self.monday.waiting, self.monday.acknowledged)


def half_hour_of_faults(driver, random, cycle, at_cycle, at_inputs):
    driver.run_up_to(cycle)
    driver.note(faults.name_of(at_cycle))
    with at_cycle(driver, random, cycle):
        driver.let_steps_run()
        driver.move_to(cycle + story.AFTER_A_CYCLE)
        if at_inputs:
            driver.note(faults.name_of(at_inputs))
            at_inputs(driver, random)
        driver.send_inputs()
    driver.recover()


def stop_everything(driver, start):
    driver.run_until(start)
    driver.note("everything stops")
    with driver.cluster.stopped():
        set_clock(start + OUTAGE)
    driver.note("everything is back")
    driver.cluster.wait_for(Outage.objects.filter(applied=True).exists, "the portal to notice its outage")
    driver.recover()


def tuesday_of_faults(driver, random, outage_start):
    """Returns the backup that was taken while the day went on."""
    spared = (outage_start - story.AFTER_A_CYCLE, outage_start + OUTAGE)
    free = [cycle for cycle in story.CYCLES if not spared[0] <= cycle <= spared[1]]
    at_cycles, at_inputs = faults.at_cycles(random), faults.at_inputs(random)
    at_inputs += [None] * (len(at_cycles) - len(at_inputs))
    random.shuffle(at_inputs)
    plan = dict(zip(random.sample(free, len(at_cycles)), zip(at_cycles, at_inputs, strict=True), strict=True))
    for moment in sorted([*plan, outage_start]):
        if moment in plan:
            half_hour_of_faults(driver, random, moment, *plan[moment])
        else:
            stop_everything(driver, moment)

    backup = driver.cluster.folder / "backup.zip"
    backup.unlink(missing_ok=True)
    writer = driver.cluster.fork("backup", "backup", backup)
    driver.cluster.wait_for(lambda: writer.has_ended or any(backup.parent.glob(".backup.zip.*")), "a backup")
    close_the_day(driver, TUESDAY)
    writer.succeed()
    return backup


def wednesday(driver, random):
    """The filing's last day was cut, so it is in time today. Tuesday's penalties would show at the close."""
    driver.run_until(at(f"{WEDNESDAY} 15:00"))
    driver.portal.deliver_filing()
    extensions = Filing.objects.get(reference=story.FILING).extensions.values_list("was_due", "due")
    assert [tuple(map(str, each)) for each in extensions] == [(TUESDAY, WEDNESDAY)], extensions
    close = at(f"{WEDNESDAY} 16:30")
    driver.run_up_to(close)
    driver.note(faults.name_of(fault := random.choice(faults.AT_A_CLOSE)))
    fault(driver, random, close)
    driver.settle_link()
    close_the_day(driver, WEDNESDAY)


def trial(seed, told, driver):
    random = Random(seed)
    crossed, first, last = OUTAGES[seed % len(OUTAGES)]
    outage_start = on_tuesday(first) + random.random() * (on_tuesday(last) - on_tuesday(first))
    driver.note(f"the outage will cross {crossed or 'no deadline'}")

    backup = tuesday_of_faults(driver, random, outage_start)
    if not crossed:
        assert_same(whole_books(), told.tuesday_night)
    wednesday(driver, random)
    assert not driver.waiting
    nobody_is_punished()
    assert_same(balances(), told.last_balances)
    assert (broken := broken_invariants()) == [], broken
    assert not (errors := driver.cluster.unexpected_errors()), errors[:3]
    if not crossed:
        driver.cluster.reset()
        driver.cluster.fork("restore", "restore", backup).succeed()


def trials(seeds, cluster):
    """Prints a line for each seed, and for one that fails what was done to it. Returns whether all held."""
    told, failed = None, []
    for seed in seeds:
        began, driver = time.monotonic(), None
        try:
            if not told or told.number != seed // SEEDS_TO_A_STORY:
                told = Story(seed // SEEDS_TO_A_STORY, cluster)
            trial(seed, told, driver := told.tuesday_morning(seed))
        except Exception:
            failed.append(seed)
            logs = [f"--- {name}\n{output[-600:]}" for name, output in cluster.outputs() if output]
            print(*logs, *(driver.log if driver else ()), traceback.format_exc(), sep="\n")
        verdict = "FAILED" if seed in failed else "the books hold"
        print(f"seed {seed}: {verdict}, in {time.monotonic() - began:.0f} s", flush=True)
    print(
        f"{len(seeds) - len(failed)} of {len(seeds)} seeds hold",
        *([f"; not {failed}"] * bool(failed)),
        sep="",
    )
    return not failed
