from random import Random

from tests.fix.desk import START, Desk
from tests.fix.messages import message
from tests.fix.mischief import drive, frame_and_log_on


def test_no_input_breaks_the_numbering_or_books_a_report_twice():
    assert sum(drive(Random(seed).randbytes(600)) for seed in range(60)) > 100


def test_a_damaged_logon_is_judged_the_same_however_it_is_cut():
    chance = Random(1)
    for _case in range(300):
        data = bytearray(message("35=A 34=1 98=0 108=30 95=3 96=a|b 554=x", START) * 2)
        data[chance.randrange(len(data))] = chance.choice(b"\x01=0189AF")
        frame_and_log_on(bytes(data))


def test_over_a_line_that_loses_and_damages_messages_each_report_is_booked_once_and_in_order():
    for seed in range(10):
        chance, desk, last = Random(seed), Desk(), 40
        waiting = [(number, "") for number in range(2, last + 1)]
        while len(desk.booked) < last - 1:
            for number, again in waiting:
                data, fate = message(f"35=AE 34={number} {again} 571={number}", desk.now), chance.random()
                desk.feed(data if fate > 0.1 or number == last else data[: int(fate * 10 * len(data))])
            desk.wait(10)
            asked = [int(each[7]) for each in desk.heard() if each[35] == "2"]
            waiting = [(number, "43=Y 122=@-1") for number in range(max(asked, default=last + 1), last + 1)]
            assert not desk.session.ending
        assert desk.booked == [str(number) for number in range(2, last + 1)]
