import numpy as np
import pytest

from ccvportal.common.arrays import distinct, grouping_order, sorting_order, summed_by_pairs, total


@pytest.mark.parametrize("count", [0, 5, 3_000])
@pytest.mark.parametrize("sizes", [(5,), (1, 1), (30, 3_000, 2), (2**62, 9), (9, 2**40, 2**40), (2**51, 1)])
def test_rows_sort_as_tuples_do_whether_or_not_their_keys_fit_in_one_integer(count, sizes):
    chance = np.random.default_rng(0)
    keys = [chance.choice(chance.integers(-size, size, 20), count) for size in sizes]
    rows = list(zip(*(key.tolist() for key in keys), strict=True))
    in_order = sorted(range(count), key=rows.__getitem__)
    assert sorting_order(*keys).tolist() == in_order
    starts = [at for at in range(count) if not at or rows[in_order[at]] != rows[in_order[at - 1]]]
    assert [each.tolist() for each in grouping_order(*keys)] == [in_order, starts]


@pytest.mark.parametrize("low", [-(2**63), -3, 2**63 - 8])
def test_keys_that_lie_close_together_sort_at_either_end_of_the_integers(low):
    keys = [np.arange(3_000) % 3, np.arange(3_000)[::-1] % 7 + low]
    rows = list(zip(*(key.tolist() for key in keys), strict=True))
    assert sorting_order(*keys).tolist() == sorted(range(3_000), key=rows.__getitem__)


@pytest.mark.parametrize("values", [[], [4, 4, 2], [9] * 200, [*range(-90, 90, 3)] * 9, [2**62, -5] * 100])
def test_the_distinct_values_come_in_order(values):
    assert distinct(np.array(values, np.int64)) == sorted(set(values))


@pytest.mark.parametrize("far", [12, 10**9])
def test_sums_by_pairs_are_in_order_and_keep_a_pair_that_adds_up_to_nothing(far):
    rows = [(6, far, 5, 1), (5, far, 2**60, 1), (6, 11, 3, 1), (6, far, -5, -1), (5, far, 1, 1)]
    sums = np.array(summed_by_pairs(*np.array(rows).T)).T.tolist()
    assert sums == [[5, far, 2**60 + 1, 2], [6, 11, 3, 1], [6, far, 0, 0]]


@pytest.mark.parametrize("each", [3, 2**62])
def test_a_total_is_exact_past_64_bits(each):
    assert total(np.full(2_000, each)) == 2_000 * each
