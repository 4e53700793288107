"""Every component that ships with wdnopt passes the conformance kit."""

import pytest

from networks import SPECS
from wdnopt_core.registry import installed
from wdnopt_core.testing import checks, sample_spec

PUMPED = sample_spec(extended=True)
PUMPING = PUMPED | {"problem": {"type": "pump_schedule", "step": "2 h"}}
DISTRICTS = {
    "devices": [{"diameter_mm": 300, "meter_cost": 900, "valve_cost": 200}],
    "trunk": ["1"],
    "demand_per_connection": "0.1 L/s",
}
METERED = {"problem": {"type": "districts", **DISTRICTS}}
CALIBRATION = {
    "readings": [
        {"table": [{"time": "0:00", "B": 38, "C": 33}], "measure": "pressure", "unit": "m"}
    ]
}
CALIBRATING = PUMPED | {"problem": {"type": "calibration", **CALIBRATION}, "constraints": []}
TANKS = {
    "step": "4 h",
    "tanks": [{"id": "T", "min_volume_m3": 50, "max_volume_m3": 900, "initial_volume_m3": 400}],
    "pumps": [{"id": "P", "to": "T", "flow_m3_per_h": 100, "cost_per_h": 3}],
    "demands": [{"tank": "T", "flow_m3_per_h": 40}],
}
PHASED = {
    "network": str(SPECS / "networks" / "riverside.inp"),
    "problem": {
        "type": "pipe_sizing",
        "catalogue": str(SPECS / "tables" / "riverside_pipes.csv"),
        "works": [{"pipes": "all", "actions": ["leave", "upsize"]}],
    },
    "phases": [{"year": 0, "budget": 5e5}, {"year": 5}],
    "constraints": [
        {"type": "min_pressure", "value": "15 m", "nodes": {"with_demand": True}, "by_year": 5}
    ],
    "loading": "peak",
}

# By name, the options that a component requires, and the study where the kit's does not suit it.
OPTIONS = {
    "pipe_sizing": {"catalogue": PUMPED["problem"]["catalogue"]},
    "pump_schedule": {"step": "2 h"},
    "runs_only_with": {"pump": "Well2", "other": "Well1"},
    "max_pumps_running": {"pumps": ["Lift"], "value": 0},
    "max_power": {"value": "30 kW"},
    "max_flow": {"links": ["1"], "value": "60 L/s"},
    "min_flow": {"links": ["3"], "value": "5 L/s"},
    "operating_cost": {"source_prices": {"Well": 0.05}},
    "burst_cost": {"burst_rates": [{"id": "1", "rate": 1}], "new_rate": 0.1, "repair_cost": 9},
    "repair": {"link": "4"},
    "tank_sizing": {
        "catalogue": [{"volume_m3": 200, "cost": 9e4}, {"volume_m3": 500, "cost": 2e5}],
        "sites": [{"node": "C"}],
    },
    "pump_selection": {
        "catalogue": [{"model": "A", "flow_l_per_s": 40, "head_m": 58, "efficiency": 80, "cost": 9}]
    },
    "power_cut": {"duration": "2 h", "every": "6 h"},
    "tank_schedule": TANKS,
    "districts": DISTRICTS,
    "calibration": CALIBRATION,
    "keep_fire_flow": {"flow": "10 L/s", "pressure": "30 m"},
    "pressure_valves": {"new_valves": 2, "closed_pipes": 1},
    "leakage": {"loss_share": "20%"},
    "plots": {"dpi": 50},
    "weighted": {"terms": [{"objective": "cost"}, {"objective": "todini", "weight": 1e5}]},
    "objective_limit": {"objective": "todini", "min": 0.3},
} | {
    name: {"value": value}
    for name, value in {
        "min_pressure": "30 m", "max_pressure": "45 m", "min_head": "55 m",
        "min_velocity": "0.2 m/s", "max_velocity": "2 m/s", "max_unit_head_loss": "20 m/km",
        "min_reserve": "700 m3", "min_turnover": "30%", "max_water_age": "12 h",
        "min_tank_level": "2 m", "max_tank_level": "4 m",
        "max_source_flow": "55 L/s", "max_source_volume": "2500 m3",
        "max_starts": 2, "min_on_time": "4 h", "min_off_time": "4 h",
        "max_district_length": "2 km", "min_district_length": "2 km",
        "max_district_demand": "40 L/s", "min_district_demand": "30 L/s",
        "max_district_connections": 400, "min_district_connections": 300,
    }.items()
}  # fmt: skip
STUDIES = {
    **dict.fromkeys(["energy", "energy_cost", "lifetime_cost"], PUMPED),
    **dict.fromkeys(["yearly_cost", "carbon", "pump_selection"], PUMPED),
    **dict.fromkeys(["operating_cost", "max_flow", "min_flow"], PUMPED),
    **dict.fromkeys(["max_source_flow", "max_source_volume", "max_source_shift"], PUMPED),
    **dict.fromkeys(["starts", "max_starts", "min_on_time", "min_off_time"], PUMPING),
    **dict.fromkeys(["max_pumps_running", "max_power", "operator"], PUMPING),
    "runs_only_with": PUMPING | {"network": str(SPECS / "networks" / "hillside.inp")},
    **{
        f"{side}_district_{measure}": METERED
        for side in ("min", "max")
        for measure in ("length", "demand", "connections")
    },
    **dict.fromkeys(["calibration", "misfit", "least_squares"], CALIBRATING),
    **dict.fromkeys(["failure_years", "burst_cost"], PHASED),
    "programme": PHASED | {"constraints": [{"type": "min_pressure", "value": "0 m"}]},
    "reliability": {"uncertainty": {"demand": "10%"}},
    "valve_search": {"problem": {"type": "pressure_valves", "new_valves": 2}},
    "milp": {
        "network": None,
        "problem": {"type": "tank_schedule", **TANKS},
        "constraints": [],
        "evaluator": None,
    },
}


def checks_of(kind):
    study = {"network": "wntr:Net1"} if kind.kind == "loader" else STUDIES.get(kind.name, {})
    return checks(kind(**OPTIONS.get(kind.name, {})), **study)


# The executor `dask` passes in tests/dask, which has a cluster running.
SHIPPED = [
    entry.component
    for entry in installed().entries
    if entry.package == "wdnopt" and entry.plugin != "dask"
]


def test_every_plugin_loads():
    assert installed().failures == []


@pytest.mark.parametrize("kind", SHIPPED, ids=lambda kind: f"{kind.kind}-{kind.name}")
def test_conforms(kind):
    failures = []
    for check in checks_of(kind):
        try:
            check()
        except AssertionError as failure:
            failures.append(str(failure))
    assert not failures, "\n".join(failures)
