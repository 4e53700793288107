import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wdnopt_numerics.lookup import entries, totals


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.integers(1, 40), st.sampled_from([1, 5000]))
def test_a_design_has_the_same_entries_and_total_in_a_batch_of_any_size(seed, variables, count):
    rng = np.random.default_rng(seed)
    table = rng.lognormal(0, 5, (variables, 6))
    choices = rng.integers(6, size=(count, variables), dtype=np.int16)
    by_hand, total = [row[option] for row, option in zip(table, choices[-1], strict=True)], 0.0
    for entry in by_hand:
        total += entry
    assert entries(table, choices)[:, -1].tolist() == by_hand
    assert totals(table, choices)[-1] == total


@pytest.mark.parametrize("count", [1, 5000])
def test_nothing_outside_the_table_is_read(count):
    table = np.array([[1.0, 2.0], [10.0, 20.0]])
    assert set(totals(table, np.tile(np.int16([-1, 7]), (count, 1)))) == {22}
    with pytest.raises(ValueError, match="shape"):
        totals(table, np.zeros((count, 1), np.int16))
