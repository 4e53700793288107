"""Small studies whose answers can be worked out by hand."""

import subprocess
import sys

from networks import inp, network

CATALOGUE = [
    {"diameter_mm": 100, "cost_per_m": 20},
    {"diameter_mm": 150, "cost_per_m": 35},
    {"diameter_mm": 200, "cost_per_m": 55},
    {"diameter_mm": 300, "cost_per_m": 100},
]


def hazen_williams(litres_a_second, metres, millimetres, c=130):
    """Head loss by the textbook's formula."""
    flow, diameter = litres_a_second / 1000, millimetres / 1000
    return 10.6668 * metres * flow**1.852 / (c**1.852 * diameter**4.871)


def main_text(**sections):
    """A reservoir at 50 m feeds 10 L/s to `a` and 10 L/s beyond it to `b`, both at ground level."""
    usual = {
        "junctions": ["a 0 10", "b 0 10"],
        "reservoirs": ["r 50"],
        "pipes": ["ra r a 1000 150 130", "ab a b 500 100 130"],
    }
    return inp(**usual | sections)


def sizing(text=None, pressure="30 m", problem=None, **keys):
    return {
        "network": network(text or main_text()),
        "problem": {"type": "pipe_sizing", "catalogue": CATALOGUE, **(problem or {})},
        "constraints": [{"type": "min_pressure", "value": pressure}],
        "evaluator": "epanet",
        "workers": 1,
        **keys,
    }


def command(*arguments):
    return [sys.executable, "-m", "wdnopt_core", *map(str, arguments)]


def wdnopt(*arguments, cwd):
    done = subprocess.run(
        command(*arguments), cwd=cwd, capture_output=True, encoding="utf-8", timeout=300
    )
    assert "Traceback" not in done.stderr
    return done
