"""Water age, worked out step by step beside the hydraulics, so that no scratch file is needed."""

import ctypes

from wdnopt_core import Network
from wdnopt_epanet import codes
from wdnopt_epanet.codes import LinkValue, NodeValue
from wdnopt_epanet.toolkit import Call, Project


class WaterAge:
    """Enter it for each run, after `initH`. Its steps take the place of `runH` and `nextH`."""

    def __init__(
        self,
        project: Project,
        network: Network,
        run_step: Call,
        next_step: Call,
    ) -> None:
        self._project, self._run_step, self._next_step = project, run_step, next_step
        ruled = {link for rule in network.rules for link in rule.links}
        self._ruled = sorted(network.links.index(link) + 1 for link in ruled)
        self._unused = ctypes.byref(ctypes.c_long())
        if project.get("getqualtype", gives="int int")[0] != codes.AGE:
            project.call("setqualtype", codes.AGE, b"", b"", b"")
            for number in range(1, len(network.nodes) + 1):
                project.call("setnodevalue", number, NodeValue.INITIAL_QUALITY, 0.0)
        # With quality on, a report start would move the hydraulic steps.
        project.call("settimeparam", codes.REPORT_START, ctypes.c_long(0))

    def __enter__(self) -> None:
        self._project.call("openQ")
        self._project.call("initQ", 0)

    def __exit__(self, *_: object) -> None:
        self._project.call("closeQ")

    def run_step(self) -> int:
        code = self._run_step()
        return (
            code if code > codes.FIRST_ERROR else self._project.call("runQ", self._unused) or code
        )

    def next_step(self) -> int:
        # A rule acts within `nextH`, at the step's end. What it closes flowed until then.
        flowing = [link for link in self._ruled if self._is_open(link)]
        code = self._next_step()
        closed = [link for link in flowing if not self._is_open(link)]
        self._set_status(closed, 1.0)
        self._project.call("nextQ", self._unused)
        self._set_status(closed, 0.0)
        return code

    def _is_open(self, link: int) -> bool:
        return self._project.number("getlinkvalue", link, LinkValue.STATUS) > 0

    def _set_status(self, links: list[int], status: float) -> None:
        for link in links:
            self._project.call("setlinkvalue", link, LinkValue.STATUS, status)
