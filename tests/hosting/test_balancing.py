from contextlib import ExitStack

from ccvportal.hosting import balancing


def test_a_process_sheds_clients_only_to_a_living_one_with_three_fewer_reads(monkeypatch):
    loads, too_many = balancing.Loads(), []
    loads.show_alive(1), loads.show_alive(2)
    with ExitStack() as in_hand:
        in_hand.enter_context(loads.reading(2))
        for _read in range(4):
            in_hand.enter_context(loads.reading(1))
            too_many.append(loads.has_too_many(1))
        assert (too_many, loads.has_too_many(2)) == ([False, False, False, True], False)
        with monkeypatch.context() as patch:
            patch.setattr(balancing, "SILENCE_SECONDS", -1)
            assert not loads.has_too_many(1)
    assert not loads.has_too_many(1)
