"""The toolkit's enumerations (epanet2_enums.h), as far as they are used here."""

from enum import IntEnum


class NodeValue(IntEnum):
    ELEVATION = 0
    PATTERN = 2
    EMITTER = 3
    INITIAL_QUALITY = 4
    TANK_LEVEL = 8
    DEMAND = 9
    HEAD = 10
    PRESSURE = 11
    QUALITY = 12
    TANK_DIAMETER = 17
    MIN_VOLUME = 18
    VOLUME_CURVE = 19
    MIN_LEVEL = 20
    MAX_LEVEL = 21
    VOLUME = 24
    MAX_VOLUME = 25
    CAN_OVERFLOW = 26
    EMITTER_FLOW = 29
    LEAKAGE_FLOW = 30
    DEMAND_FLOW = 31
    FULL_DEMAND = 32


class LinkValue(IntEnum):
    DIAMETER = 0
    LENGTH = 1
    ROUGHNESS = 2
    MINOR_LOSS = 3
    INITIAL_STATUS = 4
    INITIAL_SETTING = 5
    FLOW = 8
    STATUS = 11
    SETTING = 12
    ENERGY = 13
    SPEED_PATTERN = 15
    PUMP_STATE = 16
    PUMP_POWER = 18
    HEAD_CURVE = 19
    EFFICIENCY_CURVE = 20
    PRICE = 21
    PRICE_PATTERN = 22
    GPV_CURVE = 24
    PCV_CURVE = 25
    LEAK_AREA = 26
    LEAK_EXPANSION = 27


class TimeValue(IntEnum):
    DURATION = 0
    HYDRAULIC_STEP = 1
    PATTERN_STEP = 3
    PATTERN_START = 4
    REPORT_STEP = 5
    RULE_STEP = 7
    CLOCK_START = 10


class Counted(IntEnum):
    NODES = 0
    LINKS = 2
    PATTERNS = 3
    CURVES = 4
    CONTROLS = 5
    RULES = 6


class Option(IntEnum):
    TRIALS = 0
    ACCURACY = 1
    EMITTER_EXPONENT = 3
    DEMAND_MULTIPLIER = 4
    HEAD_LOSS_FORMULA = 7
    EFFICIENCY = 8
    PRICE = 9
    PRICE_PATTERN = 10
    DEMAND_CHARGE = 11
    SPECIFIC_GRAVITY = 12
    VISCOSITY = 13
    DEMAND_PATTERN = 23
    EMITTER_BACKFLOW = 24
    PRESSURE_UNITS = 25


class RuleStatus(IntEnum):
    NUMBER = 0
    OPEN = 1
    CLOSED = 2
    ACTIVE = 3


NODE, LINK = 0, 1
RELATIVE_ERROR = 1
ACTIVE = 2
SET_OPEN, SET_CLOSED = 1e10, -1e10
MISSING = -1e10
AGE = 2
QUALITY_STEP, REPORT_START = 2, 6
FRESH_FLOWS = 10
"""The flag of initH that makes a result independent of the run before."""
PUMP_SWITCHED_OFF = 2
"""Of `LinkValue.PUMP_STATE`: closed by its status or a control, and not by the hydraulics."""
FIRST_ERROR = 100
"""Lower codes are warnings."""

RULE_OR, RULE_NODE, RULE_LINK = 3, 6, 7
RULE_RELATIONS = ("=", "<>", "<=", ">=", "<", ">")
RULE_VARIABLES = (
    "demand", "head", "head", "level", "pressure", "flow", "status", "setting", "power",
    "time", "clock", "fill_time", "drain_time",
)  # fmt: skip
CONTROL_TYPES = ("below", "above", "time", "clock")
FORMULAS = ("hazen_williams", "darcy_weisbach", "chezy_manning")
PRESSURE_UNITS = ("psi", "kPa", "m", "bar", "ft")
FLOW_UNITS = {
    "cfs": 1.0, "gpm": 448.831, "mgd": 0.64632, "imgd": 0.5382, "afd": 1.9837,
    "L/s": 28.317, "L/min": 1699.0, "ML/d": 2.4466, "m3/h": 101.94, "m3/d": 2446.6,
    "m3/s": 0.028317,
}  # fmt: skip
"""In the toolkit's order, each with EPANET's own rounded count of it to one cfs."""
