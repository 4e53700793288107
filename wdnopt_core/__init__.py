"""wdnopt: optimise water distribution networks.

The names below are the whole public API. Every submodule is private.
"""

from wdnopt_core.arrays import Bools, Choices, Floats, Ints
from wdnopt_core.charts.axis import Axis
from wdnopt_core.charts.chart import Chart
from wdnopt_core.charts.svg import figure_svg, plot_svg
from wdnopt_core.errors import InputError, PluginError, WdnoptError, listing, suggest, under
from wdnopt_core.hooks import hookimpl
from wdnopt_core.inputs.budget import Budget
from wdnopt_core.inputs.dates import read_date, read_dates
from wdnopt_core.inputs.files import Text
from wdnopt_core.inputs.options import Count, Id, Options
from wdnopt_core.inputs.quantity import (
    Diameter,
    Flow,
    Fraction,
    Gradient,
    Head,
    Length,
    Measured,
    Pressure,
    Quantity,
    Time,
    Velocity,
    Volume,
)
from wdnopt_core.inputs.selection import Ids, LinkSelection, NodeSelection
from wdnopt_core.inputs.table import Table
from wdnopt_core.interfaces.backlog import Backlog
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.component import Component
from wdnopt_core.interfaces.context import Context, Site
from wdnopt_core.interfaces.criteria import (
    CaseCheck,
    Check,
    Constraint,
    DetailedScore,
    Objective,
    Score,
)
from wdnopt_core.interfaces.energy import EnergyBill
from wdnopt_core.interfaces.evaluator import Evaluator, Simulator, Task
from wdnopt_core.interfaces.fixed_plan import FixedPlan
from wdnopt_core.interfaces.functions import constraint, objective
from wdnopt_core.interfaces.grid import GridPlan, grid
from wdnopt_core.interfaces.hydrant_test import HydrantTest
from wdnopt_core.interfaces.leakage import LeakageChange, LeakageEstimate
from wdnopt_core.interfaces.least_squares import LeastSquaresProblem, OffersLeastSquares, Reals
from wdnopt_core.interfaces.limit import Limit, LimitConstraint, Measure
from wdnopt_core.interfaces.offers import (
    LinearModel,
    OffersComparison,
    OffersFailureCosts,
    OffersLaidPipes,
    OffersLinearModel,
    OffersMoves,
    OffersPipeChoices,
    OffersSimpler,
    OffersStarts,
    OffersWorks,
    PipeChoices,
)
from wdnopt_core.interfaces.problem import Designs, Plan, Problem, Space, StartingSpec
from wdnopt_core.interfaces.refill import TanksRefill
from wdnopt_core.interfaces.reliability import Reliability
from wdnopt_core.interfaces.replay import Replay, Snapshot
from wdnopt_core.interfaces.scenario import Baseline, Scenario
from wdnopt_core.interfaces.services import (
    Executor,
    NetworkFormat,
    NetworkLoader,
    Reporter,
    Workers,
)
from wdnopt_core.interfaces.solver import FAILED, Scores, Solver, State
from wdnopt_core.interfaces.sources import SourceFlows
from wdnopt_core.interfaces.supply_loss import SupplyLoss
from wdnopt_core.model.description import (
    Caution,
    Description,
    Figure,
    Goal,
    Layer,
    Margin,
    Plot,
    Sheet,
    Timeline,
    describe_margin,
    tightest,
)
from wdnopt_core.model.edits import (
    Edits,
    NewJunction,
    NewPipe,
    NewPump,
    NewTank,
    NewValve,
    PipeEdit,
    PumpEdit,
    TankEdit,
    Tariff,
    ValveEdit,
)
from wdnopt_core.model.head_loss import HeadLoss
from wdnopt_core.model.hydraulics import Hydraulics
from wdnopt_core.model.loading import Case, Loading, period
from wdnopt_core.model.network import Demands, LinkKind, Links, Network, NodeKind, Nodes, Source
from wdnopt_core.model.operation import (
    Action,
    Control,
    Energy,
    Premise,
    PressureDemand,
    Pump,
    Rule,
    Tank,
    Times,
)
from wdnopt_core.model.settings import Levers, Settings
from wdnopt_core.model.units import DAY, FOOT, HOUR, Dimension, Units, clock
from wdnopt_core.phases.phasing import Phasing
from wdnopt_core.phases.plan import OffersPhases, PhasedPlan
from wdnopt_core.phases.stages import Stage
from wdnopt_core.phases.timing import Timing
from wdnopt_core.portable import scratch_folder
from wdnopt_core.results.result import Map, Milestone, Result, Solution, Status
from wdnopt_core.results.sheets import in_units, sheets
from wdnopt_core.results.summary import summary
from wdnopt_core.runtime.assembly import Assembly
from wdnopt_core.runtime.function import StudyFunction
from wdnopt_core.runtime.searching.progress import Progress
from wdnopt_core.runtime.searching.search import Search
from wdnopt_core.spec.cases import LoadingCase
from wdnopt_core.spec.conditions import Conditions
from wdnopt_core.spec.named import AnyObjective
from wdnopt_core.spec.networks import read_network
from wdnopt_core.spec.phases import Future, Phase, PhaseOptions
from wdnopt_core.study import Study, evaluate, run

__all__ = [
    "DAY",
    "FAILED",
    "FOOT",
    "HOUR",
    "Action",
    "AnyObjective",
    "Assembly",
    "Axis",
    "Backlog",
    "Baseline",
    "Batch",
    "Bools",
    "Budget",
    "Case",
    "CaseCheck",
    "Caution",
    "Chart",
    "Check",
    "Choices",
    "Component",
    "Conditions",
    "Constraint",
    "Context",
    "Control",
    "Count",
    "Demands",
    "Description",
    "Designs",
    "DetailedScore",
    "Diameter",
    "Dimension",
    "Edits",
    "Energy",
    "EnergyBill",
    "Evaluator",
    "Executor",
    "Figure",
    "FixedPlan",
    "Floats",
    "Flow",
    "Fraction",
    "Future",
    "Goal",
    "Gradient",
    "GridPlan",
    "Head",
    "HeadLoss",
    "HydrantTest",
    "Hydraulics",
    "Id",
    "Ids",
    "InputError",
    "Ints",
    "Layer",
    "LeakageChange",
    "LeakageEstimate",
    "LeastSquaresProblem",
    "Length",
    "Levers",
    "Limit",
    "LimitConstraint",
    "LinearModel",
    "LinkKind",
    "LinkSelection",
    "Links",
    "Loading",
    "LoadingCase",
    "Map",
    "Margin",
    "Measure",
    "Measured",
    "Milestone",
    "Network",
    "NetworkFormat",
    "NetworkLoader",
    "NewJunction",
    "NewPipe",
    "NewPump",
    "NewTank",
    "NewValve",
    "NodeKind",
    "NodeSelection",
    "Nodes",
    "Objective",
    "OffersComparison",
    "OffersFailureCosts",
    "OffersLaidPipes",
    "OffersLeastSquares",
    "OffersLinearModel",
    "OffersMoves",
    "OffersPhases",
    "OffersPipeChoices",
    "OffersSimpler",
    "OffersStarts",
    "OffersWorks",
    "Options",
    "Phase",
    "PhaseOptions",
    "PhasedPlan",
    "Phasing",
    "PipeChoices",
    "PipeEdit",
    "Plan",
    "Plot",
    "PluginError",
    "Premise",
    "Pressure",
    "PressureDemand",
    "Problem",
    "Progress",
    "Pump",
    "PumpEdit",
    "Quantity",
    "Reals",
    "Reliability",
    "Replay",
    "Reporter",
    "Result",
    "Rule",
    "Scenario",
    "Score",
    "Scores",
    "Search",
    "Settings",
    "Sheet",
    "Simulator",
    "Site",
    "Snapshot",
    "Solution",
    "Solver",
    "Source",
    "SourceFlows",
    "Space",
    "Stage",
    "StartingSpec",
    "State",
    "Status",
    "Study",
    "StudyFunction",
    "SupplyLoss",
    "Table",
    "Tank",
    "TankEdit",
    "TanksRefill",
    "Tariff",
    "Task",
    "Text",
    "Time",
    "Timeline",
    "Times",
    "Timing",
    "Units",
    "ValveEdit",
    "Velocity",
    "Volume",
    "WdnoptError",
    "Workers",
    "clock",
    "constraint",
    "describe_margin",
    "evaluate",
    "figure_svg",
    "grid",
    "hookimpl",
    "in_units",
    "listing",
    "objective",
    "period",
    "plot_svg",
    "read_date",
    "read_dates",
    "read_network",
    "run",
    "scratch_folder",
    "sheets",
    "suggest",
    "summary",
    "tightest",
    "under",
]
