"""What `auto` means for evaluators and solvers, and why a named one is refused."""

from wdnopt_core.errors import InputError, listing
from wdnopt_core.interfaces.blame import blaming, calling
from wdnopt_core.interfaces.context import Context
from wdnopt_core.interfaces.evaluator import Evaluator, Task
from wdnopt_core.interfaces.solver import Solver
from wdnopt_core.registry import installed

_WANTED = {
    "pipes": "decide pipes",
    "pump_controls": "decide a pump's controls",
    "controls": "decide the controls of a valve or a pipe",
    "links": "decide a valve's setting or a pump's speed",
    "optional": "decide whether a link is built",
    "tanks": "decide a tank's size or levels",
    "pumps": "decide a pump's curves",
    "rules": "decide a rule",
    "water_age": "work out water age",
    "demand_factor": "give each candidate its own demands",
}


def evaluator_refusal(evaluator: Evaluator, task: Task) -> str | None:
    """An evaluator is never given a decision that it has not said it honours."""
    if lacking := sorted((task.levers.kinds(task.network) | task.needs) - evaluator.supports):
        return f"it cannot {' or '.join(_WANTED[each] for each in lacking)}"
    return evaluator.refusal(task)


def choose_evaluator(named: Evaluator | None, task: Task) -> tuple[Evaluator, list[str]]:
    """The evaluator, and why any faster one was passed over."""
    if named is not None:
        if reason := evaluator_refusal(named, task):
            raise InputError(
                f"{named.name} cannot solve this study: {_clause(reason)}. Use `auto`."
            )
        return named, []
    refusals: list[str] = []
    ranked = sorted(installed().of_kind(Evaluator), key=lambda each: -each.preference)
    for evaluator in (each() for each in ranked if each.preference > 0):
        with blaming(evaluator):
            reason = evaluator_refusal(evaluator, task)
        if reason is None:
            return evaluator, [f"Solved by {evaluator.name}, since {each}." for each in refusals]
        refusals.append(f"{evaluator.name} cannot solve this study: {_clause(reason)}")
    raise InputError("; ".join(["no installed evaluator fits", *refusals]) + ". Install `epanet`.")


def choose_solver(
    named: Solver | None, context: Context, *, for_bound: bool = False, searches_only: bool = False
) -> Solver:
    """With `searches_only`, `auto` passes over the solvers that prove bounds."""
    if named is not None and solver_refusal(named, context, for_bound) is None:
        return named
    known = [each() for each in installed().of_kind(Solver) if _needs_no_options(each)]
    known = [solver for solver in known if not (searches_only and solver.gives_bounds)]
    verdicts = [(solver, solver_refusal(solver, context, for_bound)) for solver in known]
    able = [solver for solver, reason in verdicts if reason is None]
    if named is not None:
        others = f"These can: {listing((each.name for each in able), 20)}." if able else "None can."
        reason = _clause(solver_refusal(named, context, for_bound) or "")
        raise InputError(f"{named.name} cannot run this study: {reason}. {others}")
    best = max(able, key=lambda solver: calling(solver, solver.preference, context), default=None)
    if best is not None and (for_bound or best.preference(context) > 0):
        return best
    if able:
        raise InputError(
            f"name a solver. These can run this study: {listing(s.name for s in able)}."
        )
    why = "".join(
        f" {solver.name}: {_clause(reason)}."
        for solver, reason in verdicts
        if reason and (solver.gives_bounds or not for_bound)
    )
    job = "bound" if for_bound else "run"
    raise InputError(f"no installed solver can {job} this study.{why or ' Install one.'}")


def solver_refusal(solver: Solver, context: Context, for_bound: bool = False) -> str | None:
    several = len(context.objectives) > 1
    if several and not solver.several_objectives:
        return "it takes one objective, and there are several"
    if not several and not solver.one_objective:
        return "it needs several objectives, and there is one"
    if for_bound and (several or not solver.gives_bounds):
        return "a bound is for one objective" if several else "it proves no bound"
    with blaming(solver):
        return solver.refusal(context)


def _needs_no_options(solver: type[Solver]) -> bool:
    return not any(field.is_required() for field in solver.model_fields.values())


def _clause(reason: str) -> str:
    return reason.rstrip(".")
