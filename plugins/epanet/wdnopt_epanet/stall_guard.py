"""Starting a constant-power pump again when EPANET 2.3 has stalled it.

Once the flow in such a pump has fallen to nothing, 2.3 treats it as a closed link for good, even
when its water has somewhere to go again. A real pump would deliver at once, and in EPANET 2.2 it
does so within some steps. Closing and opening the pump gives it back its starting flow.
"""

import ctypes
import math

from wdnopt_core import FOOT, Network
from wdnopt_epanet.codes import FIRST_ERROR, PUMP_SWITCHED_OFF, LinkValue
from wdnopt_epanet.toolkit import Project

_FOOT_CFS_A_WATT = 8.814 / 745.7
_CLOSED_SLOPE = 1e8
"""In feet for each ft³/s. EPANET takes a pump whose curve is steeper than this as closed."""


class StallGuard:
    """Call `run_step` in place of `runH`."""

    def __init__(self, project: Project, network: Network) -> None:
        self.time = ctypes.c_long()
        """Seconds into the run, at the step last solved."""
        self.restarted: dict[int, int] = {}
        """By link index: when a pump first delivered only because it was started again."""
        self._project = project
        self._solve = project.ready("runH", ctypes.byref(self.time))
        self._flow = ctypes.c_double()
        cfs = FOOT**3 / network.units.factor("flow")
        self._pumps = [
            (
                pump.link,
                project.ready(
                    "getlinkvalue", pump.link + 1, int(LinkValue.FLOW), ctypes.byref(self._flow)
                ),
                cfs * math.sqrt(_FOOT_CFS_A_WATT * pump.power / _CLOSED_SLOPE),
            )
            for pump in network.pumps
            if pump.power
        ]

    def run_step(self) -> int:
        """Returns the code of `runH`, unchecked."""
        code = self._solve()
        if not self._pumps or code > FIRST_ERROR or not (stalled := self._stalled()):
            return code
        for link in stalled:
            speed = self._project.number("getlinkvalue", link + 1, LinkValue.SETTING)
            for setting in (0.0, speed):
                self._project.call("setlinkvalue", link + 1, LinkValue.SETTING, setting)
        code = self._solve()
        for link in sorted(stalled - self._stalled()):
            self.restarted.setdefault(link, self.time.value)
        return code

    def _stalled(self) -> set[int]:
        """The pumps that are switched on, and pass no water."""
        stalled = set()
        for link, read_flow, least_flow in self._pumps:
            read_flow()
            if self._flow.value < least_flow:
                state = self._project.number("getlinkvalue", link + 1, LinkValue.PUMP_STATE)
                if state != PUMP_SWITCHED_OFF:
                    stalled.add(link)
        return stalled
