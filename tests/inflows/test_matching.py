"""Which expectations an advice fulfils: the rule alone."""

import pytest

from ccvportal.custody.expectations.rules import Advised, Awaited, match

LOAN = Awaited(1, 11, "ACME", 100, "S", agent="BETA", lot="loan")
DIVIDEND = [
    Awaited(2, 12, "MXN", 300, "S", lot="dividend", security="ACME"),
    Awaited(3, 12, "MXN", 200, "C", lot="dividend", security="ACME"),
]
FINE = Awaited(4, 13, "MXN", 900, "R", agent="ALFA", lot="fine")
TYPED = Awaited(5, 14, "MXN", 50, "C", agent="ALFA", their_reference="f-7", lot="typed", by_hand=True)
CANCELLED = Awaited(6, 15, "ACME", -40, "S", lot="split")
ALL = [LOAN, *DIVIDEND, FINE, TYPED, CANCELLED]


def parts(asset, units, *texts, ordinary=False, **more):
    return match(Advised(asset, units, frozenset(texts), **more), ALL, lambda: ordinary)


@pytest.mark.article("305")
def test_an_advice_that_names_an_expectation_fulfils_as_much_as_it_can():
    assert parts("ACME", 60, "pago exp000000011", agent="ALFA", ordinary=True) == {1: 60}
    assert parts("ACME", 130, "EXP000000011") == {1: 100}
    assert parts("MXN", 250, "EXP000000012", account="C") == {3: 200, 2: 50}
    assert parts("MXN", 299, "Dividend ACME", account="S") == {2: 299}
    assert parts("MXN", 20, "F-7", agent="ALFA") == {5: 20}
    # Another's use of the same words, and a reference to something else, name nothing.
    assert parts("MXN", 50, "F-7", agent="BETA") == parts("ACME", 100, "EXP000000099") == {}


def test_by_figures_it_needs_the_account_and_a_sender_that_fits():
    assert parts("MXN", 300, account="S") == {2: 300}
    assert parts("MXN", 500) == {2: 300, 3: 200}
    assert parts("ACME", -40) == {6: -40}
    assert parts("ACME", 60, agent="BETA") == {1: 60}
    assert parts("MXN", 400, agent="ALFA", account="R", closed_to_members=True, ordinary=True) == {4: 400}
    assert parts("MXN", 50, agent="ALFA", ordinary=True) == {5: 50}
    assert parts("MXN", 300, account="C") == parts("MXN", 299) == parts("MXN", 50) == {}


def test_a_members_own_delivery_is_never_taken_for_what_is_expected():
    assert parts("ACME", 100, agent="ALFA") == parts("MXN", 300, agent="ALFA", account="S") == {}
    assert parts("ACME", 100, agent="BETA", ordinary=True) == parts("MXN", 400, agent="ALFA") == {}
