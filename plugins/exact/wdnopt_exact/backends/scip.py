"""Solving a Pyomo model with SCIP, with reports on the way."""

import locale
import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import pyscipopt
from pyomo.repn.plugins.nl_writer import NLWriter

from wdnopt_core import Choices, InputError, scratch_folder
from wdnopt_exact.backends.stepping import News, Report

_EVENTS = pyscipopt.SCIP_EVENTTYPE
_SETTINGS = {
    "misc/catchctrlc": False,
    # Simulation takes the place of the nonlinear heuristics.
    "nlp/disable": True,
    # These take most of the time on this model, and gain little.
    "separating/aggregation/freq": -1,
    "branching/pscost/priority": 100_000,
}


class Scip:
    """Pyomo's own interface gives nothing until SCIP returns, so the model goes by an .nl file."""

    def __init__(self, model: Any, settings: dict[str, Any]) -> None:
        self._scip = scip = pyscipopt.Model()
        scip.hideOutput()
        with scratch_folder() as folder:
            path = folder / "model.nl"
            # SCIP would take the CR of a Windows line end as part of a name.
            with path.open("w", encoding="utf-8", newline="\n") as file:
                written = NLWriter().write(model, file, linear_presolve=False, scale_model=False)
            names = [f"v{number}" for number in range(len(written.variables))]
            path.with_suffix(".col").write_bytes("".join(f"{name}\n" for name in names).encode())
            # Having read it, PySCIPOpt fails to restore the locale C.UTF-8.
            with suppress(locale.Error):
                scip.readProblem(str(path))
        by_name = {variable.name: variable for variable in scip.getVars()}
        self._binaries = [
            (variable, by_name[name])
            for variable, name in zip(written.variables, names, strict=True)
            if variable.is_binary()
        ]
        for name, value in (_SETTINGS | settings).items():
            try:
                scip.setParam(name, value)
            except (LookupError, ValueError, TypeError):
                message = f"SCIP has no setting {name!r} that takes {value!r}. Fix or remove it."
                raise InputError(message, place=("solver_options", name)) from None

    @property
    def finished(self) -> bool:
        return self._scip.getStatus() in ("optimal", "gaplimit", "infeasible")

    def solve(
        self, report: Report, read: Callable[[], Choices], cutoff: Callable[[], float]
    ) -> None:
        """Report each solution, and each node's relaxed one: simulation often finds it feasible
        long before SCIP could. `read` rounds the model's binaries to a design."""
        scip = self._scip

        def tell(value_of: Callable[[Any], float] | None) -> bool:
            bound = scip.getDualbound()
            if scip.isInfinity(abs(bound)):
                bound = math.copysign(math.inf, bound)
            if value_of is None:
                return report(News(bound))
            for variable, own in self._binaries:
                variable.set_value(value_of(own), skip_validation=True)
            return report(News(bound, read()))

        def on_event(_: Any, event: Any) -> None:
            if is_solution := event.getType() == _EVENTS.BESTSOLFOUND:
                carry_on = tell(partial(scip.getSolVal, scip.getBestSol()))
            else:
                solved = scip.getLPSolstat() == pyscipopt.SCIP_LPSOLSTAT.OPTIMAL
                carry_on = tell(partial(scip.getSolVal, None) if solved else None)
            if not carry_on:
                scip.interruptSolve()
            elif not is_solution and cutoff() < scip.getObjlimit():
                scip.setObjlimit(cutoff())

        scip.attachEventHandlerCallback(on_event, [_EVENTS.BESTSOLFOUND, _EVENTS.LPEVENT])
        scip.optimizeNogil()
        tell(partial(scip.getSolVal, scip.getBestSol()) if scip.getNSols() else None)
