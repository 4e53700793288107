"""The specs that `wdnopt init` writes for works in phases: for growth, and a whole master plan."""

from collections.abc import Mapping
from textwrap import indent

from wdnopt_core import Network, StartingSpec, period

_BUDGET_SHARE = 0.05
"""Of what all the pipes would cost at the sample prices: 1% a year, for five years."""

_PHASES = """\
{period}phases:                     # SAMPLE GROWTH: the most that each phase must serve
  - {{year: 0, demand_factor: 1.05}}      # a phase can have a `budget` too
  - {{year: 10, demand_factor: 1.1}}
  - {{year: 20, demand_factor: 1.2}}
discount_rate: 4%

{works}
{growth_limits}"""
_MASTER_PLAN = """\
{period}phases:                     # SAMPLE BUDGETS; for growth, add a `demand_factor` to a phase
  - {{year: 0, budget: {budget}}}
  - {{year: 5, budget: {budget}}}
  - {{year: 10, budget: {budget}}}
discount_rate: 4%

objectives: [failure_years] # what fails today is fixed as soon as the budgets allow

constraints:
  - type: min_pressure
    value: {pressure}
    nodes: {{with_demand: true}}
    by_year: 15             # until then, no worse than today; give a phase's year to insist
    tolerance: {tolerance}
{tanks}
loading:
  - {usual}
  - name: fire              # at the time of peak demand, at each of these nodes in turn
    constraints:
      - type: min_pressure
        value: {fire_pressure}
        by_year: 15
        tolerance: {tolerance}
        nodes:
          with_demand: true
{excluded}    fire_flow:
      flow: {fire_flow:<15} # SAMPLE FLOW; add `duration: 2 h`, and the tanks must last too
      nodes: {hydrants}

problem:
  - type: pipe_sizing
{pipes}"""
_DAY = (
    "{name: maximum day, extended: true}     # give a `demand_factor` if the file has a usual day"
)
_TANKS = "  - {{type: min_tank_level, above_least: {floor}, by_year: 15, tolerance: {slack}}}\n"


def phased_specs(network: Network, values: Mapping[str, str], advice: str) -> list[StartingSpec]:
    """`values` fill in the specs for growth and for fire flow."""
    links, metric = network.links, network.units.metric
    worth = float(1000 * links.diameter[links.is_pipe] ** 1.3 @ links.length[links.is_pipe])
    has_day = bool(period(network))
    floor, slack = ("0.5 m", "0.15 m") if metric else ("1.5 ft", "0.5 ft")
    shared = {**values, "period": "conditions: {duration: 24 h}\n\n" * has_day}
    own = {
        "budget": StartingSpec.rounded(_BUDGET_SHARE * worth),
        "tanks": _TANKS.format(floor=floor, slack=slack) * (has_day and bool(network.tanks)),
        "usual": _DAY if has_day else "{name: peak hour}",
        "excluded": indent(values["excluded"], "    "),
        "pipes": indent(values["works_options"], "  "),
    }
    phases, plan = _PHASES.format(**shared), _MASTER_PLAN.format(**shared | own)
    return [
        StartingSpec("reinforce it in phases, as demand grows", phases, advice, -2, "phases"),
        StartingSpec("fix the worst first, within budgets", plan, advice, -2, "master_plan"),
    ]
