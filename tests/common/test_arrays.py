import numpy as np
import pytest

from ccvportal.common.arrays import sorting_order


@pytest.mark.parametrize("count", [0, 5, 3_000])
@pytest.mark.parametrize("sizes", [(5,), (1, 1), (30, 3_000, 2), (2**62, 9), (9, 2**40, 2**40), (2**51, 1)])
def test_rows_sort_as_tuples_do_whether_or_not_their_keys_fit_in_one_integer(count, sizes):
    chance = np.random.default_rng(0)
    keys = [chance.choice(chance.integers(-size, size, 20), count) for size in sizes]
    rows = list(zip(*(key.tolist() for key in keys), strict=True))
    assert sorting_order(*keys).tolist() == sorted(range(count), key=rows.__getitem__)
