import pytest

from ccvportal.portal.rulebook.parameter_values import readable


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("minimum_contribution", "1000000.00", "$1,000,000.00"),
        ("fine_unit", "uma", "Daily value of the UMA"),
        ("cycle_times", "08:30-15:30/15", "Every 15 minutes from 08:30 to 15:30"),
        ("cycle_times", "09:00,12:00", "09:00,12:00"),
        (
            "fee_clearing_bands",
            "0:0.00002:1000; 50:0:0",
            "From $0.00: 0.002% + $1,000.00; From $50.00: 0% + $0.00",
        ),
    ],
)
def test_a_value_reads_as_words(name, text, words):
    assert readable(name, text) == words
