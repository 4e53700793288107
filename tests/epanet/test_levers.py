"""Each kind of lever gives what plain EPANET gives for the file with the matching edits."""

from dataclasses import fields, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from networks import network, replay
from town import CLOSED, EFFICIENCIES, HEADS, OPTIONAL, levers_for, random_settings, town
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
