"""The compiled moves check no index, so they are tried on tables of every shape."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from wdnopt_pumping.spells import change
from wdnopt_pumping.timetable import Timetable

NO_TWINS = np.empty((0, 2), np.intp)


@settings(deadline=None)
@given(
    st.lists(st.integers(1, 3), min_size=1, max_size=4),
    st.integers(1, 30),
    st.sampled_from([0, 0.1, 0.5, 1]),
    st.integers(0, 1000),
)
def test_a_move_stays_within_its_table_and_its_pumps_options(speeds, steps, share_on, seed):
    rng, top = np.random.default_rng(seed), np.array([speeds[0], *speeds], np.int16)
    shape = (50, len(top), steps)
    tables = (rng.integers(1, top[:, None] + 1, shape) * (rng.random(shape) < share_on)).astype(
        "i2"
    )
    tables[[0, -1]] = -7
    change(tables[1:-1], top, np.array([[0, 1]], np.intp), rng)
    assert (tables[[0, -1]] == -7).all()
    assert ((tables[1:-1] >= 0) & (tables[1:-1] <= top[:, None])).all()


def test_a_run_over_midnight_is_trimmed_extended_shifted_split_dropped_and_handed_over():
    def table(*rows):
        return [[int(each) for each in row] for row in rows]

    tables = np.array([table("11000001", "00000000")] * 5000, np.int16)
    change(tables, np.ones(2, np.int16), NO_TWINS, np.random.default_rng(1))
    for first, second in (
        ("10000001", "00000000"),
        ("11000011", "00000000"),
        ("11100000", "00000000"),
        ("01000001", "00000000"),
        ("00000000", "00000000"),
        ("10000001", "01000000"),
    ):
        assert (tables == table(first, second)).all(axis=(1, 2)).any(), (first, second)


def test_past_its_end_a_days_timetable_repeats_and_any_other_keeps_its_last_step():
    def steps_at(hours, asked):
        times = (3600 * np.array(hours)).astype(np.intp)
        timetable = Timetable(("p",), ((0.0, 1.0),), times, 0, np.zeros(1))
        return timetable.step_at(3600 * np.array(asked)).tolist()

    assert steps_at([0, 0.5, 12, 24], [0, 0.49, 0.5, 11.9, 23.9, 24, 25]) == [0, 0, 1, 1, 2, 0, 1]
    assert steps_at([0, 0.5, 12, 20], [12, 20, 25]) == [2, 2, 2]
