"""Reading one pipe's decision, as a result stores it or as a spec gives it by hand."""

from collections.abc import Mapping
from typing import Any

from wdnopt_core import InputError, Links, Network, Quantity, listing
from wdnopt_sizing.options import FROM_CATALOGUE
from wdnopt_sizing.variables import Outcome


def as_decision(outcome: Outcome) -> dict[str, Any]:
    if outcome.action in ("omit", "leave"):
        return {"action": outcome.action}
    return {
        "action": outcome.action,
        "diameter_m": outcome.diameter,
        "roughness": outcome.roughness,
    }


def find_option(decision: object, outcomes: list[Outcome], pipe: str, network: Network) -> int:
    """`300 mm`, `leave` and `duplicate 12 in` are read, and so is what `as_decision` gives."""
    try:
        action, diameter, roughness = _parse(decision, network)
    except (ValueError, TypeError) as error:
        raise InputError(str(error), place=(pipe,)) from None
    matches = [
        option
        for option, outcome in enumerate(outcomes)
        if (outcome.action == action if action else outcome.action in FROM_CATALOGUE)
        and (diameter is None or abs(outcome.diameter - diameter) < Links.SAME_DIAMETER)
    ]
    if len(matches) > 1 and roughness is not None:
        return min(matches, key=lambda option: abs(outcomes[option].roughness - roughness))
    if len(matches) != 1:
        fault = "could mean several options" if matches else "is not an option"
        known = (_in_words(outcome, network) for outcome in outcomes)
        raise InputError(
            f"{decision!r} {fault} for pipe {pipe}. Choose from: {listing(known, 30)}.",
            place=(pipe,),
        )
    return matches[0]


def _parse(decision: object, network: Network) -> tuple[str, float | None, float | None]:
    if isinstance(decision, Mapping):
        if unknown := set(decision) - {"action", "diameter_m", "roughness"}:
            raise ValueError(
                f"unknown key {unknown.pop()!r}. Write, say, `300 mm` or `duplicate 300 mm`."
            )
        diameter, roughness = (
            float(decision[key]) if key in decision else None for key in ("diameter_m", "roughness")
        )
        return str(decision.get("action", "")), diameter, roughness
    action, _, size = str(decision).strip().partition(" ")
    if not action.isalpha():
        action, size = "", str(decision)
    return action, Quantity.parse(size, "diameter").si(network.units) if size else None, None


def _in_words(outcome: Outcome, network: Network) -> str:
    size = network.units.show(outcome.diameter, "diameter").replace(",", "")
    return f"{outcome.action} {size}" if outcome.action in FROM_CATALOGUE else outcome.action
