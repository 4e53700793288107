"""Each kind of lever gives what plain EPANET gives for the file with the matching edits."""

from dataclasses import fields, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from networks import inp, network, replay
from wdnopt_core import (
    Action,
    Case,
    Edits,
    Levers,
    Loading,
    PipeEdit,
    PumpEdit,
    Settings,
    TankEdit,
    Task,
    ValveEdit,
)
from wdnopt_epanet import Epanet, InpFormat

OPEN, CLOSED = Settings.OPEN, Settings.CLOSED
OPTIONAL = ("twin", "back", "two", "fcv")
HEADS = (((0.03, 55.0),), ((0.0, 70.0), (0.03, 55.0), (0.06, 20.0)), ((0.0, 65.0), (0.07, 25.0)))
EFFICIENCIES = ((), ((0.03, 0.6),), ((0.01, 0.5), (0.05, 0.8)))


def town(rng, is_metric, pressure):
    """Two pumps, two tanks and three valves, with random sizes and loops."""
    m, mm, q = (1, 1, 1) if is_metric else (1 / 0.3048, 1 / 25.4, 15.85)
    p = {"PSI": 1.42, "KPA": 9.8, "METERS": 1, "BAR": 0.098, "FEET": 3.28}[pressure]

    def pipe(name, start, end, extra=""):
        size = rng.choice([150, 200, 250]) * mm
        return f"{name} {start} {end} {rng.integers(200, 900) * m:.0f} {size:.1f} 120 {extra}"

    loops = [pipe(f"loop{i}", *rng.choice(list("abcd"), 2, replace=False)) for i in range(2)]
    return inp(
        junctions=[
            f"{j} {rng.uniform(0, 5) * m:.1f} {rng.uniform(2, 6) * q:.1f} day" for j in "abcdef"
        ],
        reservoirs=[f"r {2 * m}"],
        tanks=[
            f"t {40 * m:.1f} {4 * m:.1f} {0.5 * m:.1f} {9 * m:.1f} {25 * m:.1f} 50",
            f"u {40 * m:.1f} {4 * m:.1f} 0 {9 * m:.1f} 1 0 shape",
        ],
        pipes=[
            *(pipe(start + end, start, end) for start, end in ("ab", "bc", "cd", "bt", "du")),
            *(pipe("twin", "a", "b"), pipe("back", "a", "c", "0 CV"), *loops),
            f"ef e f {900 * m:.0f} {80 * mm:.1f} 120",
            f"df d f {2000 * m:.0f} {80 * mm:.1f} 120",
        ],
        pumps=["one r a HEAD lift", "two r a HEAD lift PATTERN speed"],
        valves=[
            f"prv c e {150 * mm} PRV {25 * p}",
            f"fcv a d {150 * mm} FCV {3 * q}",
            f"tcv b d {100 * mm} TCV 20",
        ],
        curves=[
            f"lift {25 * q} {48 * m}",
            "shape 0 0",
            f"shape {6 * m} {3000 * m**3}",
            f"shape {12 * m} {8000 * m**3}",
        ],
        patterns=["day " + " ".join(f"{x:.2f}" for x in rng.uniform(0.5, 1.5, 4)), "speed 1 0.9"],
        controls=[
            f"LINK one CLOSED IF NODE t ABOVE {4.2 * m}",
            f"LINK one OPEN IF NODE t BELOW {3.5 * m}",
            "LINK ab CLOSED AT TIME 1 DISABLED",
            f"LINK prv {20 * p} AT TIME 2",
            f"LINK fcv {4 * q} AT CLOCKTIME 3 AM",
            "LINK twin OPEN AT TIME 3",
            f"LINK tcv 50 IF NODE b ABOVE {42 * p}",
            "LINK two 1.1 AT TIME 4",
        ],
        rules=[
            *["RULE off", "IF SYSTEM TIME > 1", "THEN PIPE bc STATUS IS CLOSED", "DISABLED"],
            *["RULE late", "IF SYSTEM TIME >= 5", f"OR TANK u LEVEL ABOVE {4.1 * m}"],
            *[f"AND JUNCTION a PRESSURE > {30 * p}", f"THEN VALVE prv SETTING IS {30 * p}"],
            *[f"AND VALVE fcv SETTING IS {2 * q}", "ELSE PIPE twin STATUS IS OPEN"],
        ],
        times=["Duration 6:00"],
        options=[f"Units {'LPS' if is_metric else 'GPM'}", f"Pressure {pressure}", "Accuracy 1e-5"],
    )


def levers_for(read):
    links = read.links
    return Levers(
        pipes=links.indices(["bc", "twin"]),
        diameter=np.tile([0.1, 0.3, 0.2], (2, 1)),
        roughness=np.tile([100.0, 140.0, 120.0], (2, 1)),
        is_open=np.array([[True] * 3, [True, True, False]]),
        controls=np.arange(6),
        links=links.indices(["one", "prv", "fcv", "tcv"]),
        optional=links.indices(OPTIONAL),
        tanks=read.nodes.indices("tu"),
        pumps=links.indices(["one", "two"]),
        head_curves=(HEADS, HEADS),
        efficiency_curves=(EFFICIENCIES, EFFICIENCIES),
        premises=np.array([[0, 0], [0, 1], [0, 2]]),
        actions=np.array([[0, 0], [0, 1], [0, 2]]),
    )


def random_settings(rng, count):
    def between(*ranges):
        return rng.uniform(*np.transpose(ranges), (count, len(ranges)))

    def setting(*ranges):
        numbers = between(*ranges)
        return np.choose(rng.choice([0, 0, 1, 2], numbers.shape), [numbers, OPEN, CLOSED])

    speed, head, flow, loss, pipe = (0.9, 1.2), (15, 30), (0.001, 0.005), (5, 90), (1, 1)
    hours = (0, 5 * 3600)
    arrays = {
        "control_setting": setting(speed, speed, head, flow, pipe, loss),
        "control_threshold": between((4, 5), (3, 4), hours, hours, hours, (38, 48)).round(),
        "link_setting": setting(speed, head, flow, loss),
        "is_built": rng.random((count, 4)) < 0.6,
        "tank_diameter": between((20, 30), (20, 30)),
        "tank_initial_level": between((3.5, 4.5), (3.5, 4.5)),
        "tank_min_level": between((0, 1), (0, 1)),
        "tank_max_level": between((8, 11), (8, 11)),
        "tank_elevation": between((39, 41), (39, 41)),
        "pump_option": rng.integers(3, size=(count, 2), dtype=np.int16),
        "premise_value": between(hours, (3.5, 4.5), (35, 45)),
        "action_setting": setting(head, flow, pipe),
    }
    kept = {name: array for name, array in arrays.items() if rng.random() < 0.7}
    return Settings(rng.integers(3, size=(count, 2), dtype=np.int16), **kept)


def edits_for(read, levers, settings):
    """For a batch of one. Every control and rule is written anew."""
    row = {f.name: a[0] for f in fields(settings) if (a := getattr(settings, f.name)) is not None}
    unbuilt = {
        name for name, built in zip(OPTIONAL, row.get("is_built", ()), strict=False) if not built
    }

    def with_setting(action, name, column):
        if name in row and column < len(row[name]):
            value = row[name][column]
            action = replace(
                action, is_open=value > CLOSED, setting=value if np.isfinite(value) else None
            )
        return replace(action, is_open=False, setting=None) if action.link in unbuilt else action

    controls = [with_setting(c, "control_setting", i) for i, c in enumerate(read.controls)]
    for i, threshold in enumerate(row.get("control_threshold", ())):
        controls[i] = replace(controls[i], threshold=threshold)
    (rule,) = read.rules
    actions = [
        with_setting(a, "action_setting", i) for i, a in enumerate(rule.then + rule.otherwise)
    ]
    values = row.get("premise_value", [premise.value for premise in rule.premises])
    premises = tuple(replace(p, value=v) for p, v in zip(rule.premises, values, strict=True))

    pipes = {
        name: PipeEdit(
            levers.diameter[i, option],
            levers.roughness[i, option],
            bool(levers.is_open[i, option]) and name not in unbuilt,
        )
        for i, (name, option) in enumerate(zip(("bc", "twin"), row["pipe_option"], strict=True))
    }
    starts = [
        with_setting(
            Action(read.links.ids[link], True, read.links.setting[link]), "link_setting", i
        )
        for i, link in enumerate(levers.links)
    ]
    pumps = {
        "one": PumpEdit(speed=starts[0].setting, is_open=starts[0].is_open),
        "two": PumpEdit(is_open="two" not in unbuilt),
    }
    for name, option in zip(pumps, row.get("pump_option", ()), strict=False):
        pumps[name] = replace(
            pumps[name], head_curve=HEADS[option], efficiency_curve=EFFICIENCIES[option]
        )
    sizes = {name[5:]: values for name, values in row.items() if name.startswith("tank_")}
    t, u = (TankEdit(**{name: values[i] for name, values in sizes.items()}) for i in (0, 1))
    return Edits(
        pipes=pipes | ({"back": PipeEdit(is_open=False)} if "back" in unbuilt else {}),
        pumps=pumps,
        valves={start.link: ValveEdit(start.setting, start.is_open) for start in starts[1:]},
        tanks={"t": t, "u": replace(u, diameter=None)},
        released_links=("one", "prv", "fcv", "tcv", "twin", *(unbuilt & {"two"})),
        new_controls=tuple(controls[:6]),
        new_rules=(
            replace(rule, premises=premises, then=tuple(actions[:2]), otherwise=tuple(actions[2:])),
        ),
    )


@given(
    st.integers(0, 9999),
    st.booleans(),
    st.sampled_from(["PSI", "KPA", "METERS", "BAR", "FEET"]),
)
@pytest.mark.parametrize("extended", [True, False])
def test_a_candidate_is_its_edited_file(extended, seed, is_metric, pressure):
    rng = np.random.default_rng(seed)
    read = network(town(rng, is_metric, pressure))
    levers, loading = levers_for(read), Loading() if extended else Loading((Case.at(read),))
    simulator = Epanet(accuracy=1e-5).prepare(Task(read, levers, loading))
    for settings in (random_settings(rng, 2), random_settings(rng, 2)):
        solved = simulator.run(settings)
        for candidate in np.flatnonzero(solved.converged):
            edits = edits_for(read, levers, settings[candidate : candidate + 1])
            data = InpFormat().write(read.source, edits)
            plain = replay(data)
            steps = len(plain.times) if extended else 1
            assert list(solved.time[candidate, :steps]) == plain.times[:steps]
            heads = np.transpose(list(plain.head.values())) * read.units.factor("length")
            assert solved.head[candidate, :steps] == pytest.approx(heads[:steps], abs=2e-3)
            own = Epanet().prepare(Task(network(data), Levers(), Loading())).run(Settings())
            power = own.pump_power[0, :steps]
            assert solved.pump_power[candidate, :steps] == pytest.approx(power, rel=1e-3, abs=1)
            if settings.is_built is not None:
                assert not solved.flow[candidate][
                    :, levers.optional[~settings.is_built[candidate]]
                ].any()
        assert solved.converged.any()


@given(st.integers(0, 9999), st.booleans())
def test_no_lever_leaves_a_trace(seed, extended):
    rng = np.random.default_rng(seed)
    read = network(town(rng, seed % 2, "KPA"))
    cases = () if extended else (Case.at(read), Case.at(read, 4 * 3600))
    task = Task(read, levers_for(read), Loading(cases), needs=frozenset({"water_age"}))
    used, settings = Epanet().prepare(task), random_settings(rng, 1)
    used.run(random_settings(rng, 3))
    first, second = used.run(settings), Epanet().prepare(task).run(settings)
    for name in first.BY_STEP:
        assert np.array_equal(getattr(first, name), getattr(second, name)), name


def test_a_tank_that_cannot_exist_fails_its_candidate_alone():
    read = network(town(np.random.default_rng(0), True, "METERS"))
    task = Task(read, Levers(tanks=read.nodes.indices("t")), Loading())
    solved = Epanet().prepare(task).run(Settings(tank_max_level=np.array([[2.0], [8.0]])))
    assert list(solved.converged) == [False, True]
