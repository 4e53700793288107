"""Finding good layouts of mains, and rounding the best of them to catalogue sizes."""

from operator import attrgetter, itemgetter

import numpy as np

from wdnopt_core import Batch, Choices, Floats, LinkKind, PipeChoices, Search
from wdnopt_sizing.guide.corridors import Corridors
from wdnopt_sizing.guide.loads import Load, SplitDesign
from wdnopt_sizing.guide.programme import Programme
from wdnopt_sizing.guide.settling import Settling

_MOST_SETTLINGS = 60
_VARIABLES_A_RETRY, _RETRIES = 10, (2, 16)
"""The more variables, the more settlings may gain nothing before the guide gives up."""
_CORRIDORS_A_SETTLING, _MOST_AT_ONCE = 800, 16
_BIASES = (0.5, 1.0, 2.0, 3.0)
_PULLS = (0.0, 1.0, 1.0, 2.0)
"""How strongly a settling is drawn at first to the best layout so far."""
_SETTLING_SHARE = 0.7

_REFINED_A_SETTLING, _WORTH_REFINING = 3, 1.02
_WIDE_RADIUS, _NARROW_RADII = 0.15, (0.04, 0.01)
_MOST_STEPS, _SMALL_GAIN = 30, 0.001

_MOST_ROUNDED, _ROUNDING_RADIUS = 3, 0.1
_MOST_LOADS = 5
_MOST_SOLVER_SECONDS = 8.0
_STEP_SETTLINGS, _ROUNDING_SETTLINGS = 0.05, 1.5
"""How long a linear and a mixed-integer programme take, in settlings."""

_by_value = attrgetter("value")


class Guide:
    """It settles layouts from random biases, and refines the best by successive linear programming.

    `search` has the guide's share of the budget. One settling takes about `settling_seconds`.
    """

    def __init__(self, search: Search, choices: PipeChoices, settling_seconds: float) -> None:
        context = search.context
        self._search = search
        self._allowance = search.allowance
        self._settling_seconds = settling_seconds
        self._least_head = context.bounds("head")[0]
        self._loads: list[Load] = []
        corridors = Corridors(context, choices)
        self._programme = Programme(corridors, choices, search.space.sizes, self._loads)
        # Tanks, pumps and valves run otherwise once the pipes are of a sensible size.
        has_devices = (context.network.links.kind != LinkKind.PIPE).any()
        self._provisional = bool(context.loading.extended or has_devices)

        self._layouts: dict[bytes, SplitDesign] = {}
        """Those refined under the present loads, by their outline."""
        self._fruitless = 0
        self._revision = 0
        """Counts the changes to the loads. Designs of a later revision rank first."""
        self._found: dict[bytes, tuple[tuple[float, ...], Choices]] = {}

    def designs(self, largest: Choices) -> Choices:
        """Best first. `largest` gives a first view of the loads, and comes last."""
        design = self._simulate(largest)
        if not design.hydraulics.failed[0] and np.isfinite(self._least_head).any():
            self._loads.append(self._governing_load(design)[0])
            self._explore()
            for layout in sorted(self._layouts.values(), key=_by_value)[:_MOST_ROUNDED]:
                self._round(layout)
        return np.array([choice for _, choice in sorted(self._found.values(), key=itemgetter(0))])

    def _afford(self, settlings: float, within: float = 1.0) -> bool:
        """Book work of this length, if it fits within a share of the whole allowance."""
        seconds = settlings * self._settling_seconds * len(self._loads)
        fits = seconds <= self._search.allowance - (1 - within) * self._allowance
        return fits and self._search.reserve(seconds)

    @property
    def _time_limit(self) -> float:
        """For a linear programme, which cannot be interrupted."""
        seconds = max(self._search.seconds_left, 0.1)
        return (
            min(seconds, _MOST_SOLVER_SECONDS) if self._search.budget.is_by_the_clock else seconds
        )

    def _explore(self) -> None:
        patience = np.clip(len(self._programme.sizes) // _VARIABLES_A_RETRY, *_RETRIES)
        for _ in range(_MOST_SETTLINGS):
            share = _SETTLING_SHARE if self._layouts else 1.0
            if self._fruitless >= patience or not self._afford(1, share):
                return
            self._fruitless += 1
            self._refine_best(self._settle())

    def _settle(self) -> list[SplitDesign]:
        programme, rng = self._programme, self._search.rng
        count = int(np.clip(_CORRIDORS_A_SETTLING // len(programme.corridors), 1, _MOST_AT_ONCE))
        bias = rng.choice(_BIASES, (count, 1)) * rng.standard_normal((count, len(programme.sizes)))
        if self._layouts:
            best = min(self._layouts.values(), key=_by_value)
            bias += rng.choice(_PULLS, (count, 1)) * _standard_scores(best)
        else:
            bias[0] = 0
        settling = Settling(programme.corridors, programme.choices, programme.sizes, self._loads)
        try:
            with np.errstate(all="ignore"):
                return settling.layouts(bias)
        except RuntimeError:  # A singular matrix: these layouts are lost, and others may not be.
            return []

    def _refine_best(self, settled: list[SplitDesign]) -> None:
        best = min(map(_by_value, self._layouts.values()), default=np.inf)
        promising = (each for each in settled if each.value <= best * _WORTH_REFINING)
        fresh = {
            key: each for each in promising if (key := _rounded_key(each)) not in self._layouts
        }
        for rough in sorted(fresh.values(), key=_by_value)[:_REFINED_A_SETTLING]:
            layout = self._layouts[_rounded_key(rough)] = self._refined(rough)
            if layout.value < best * (1 - _SMALL_GAIN):
                self._fruitless = 0
            if self._revise_loads(self._simulate(layout.span()[1], layout.value)):
                self._layouts, self._fruitless = {}, 0
                self._revision += 1
                return

    def _refined(self, layout: SplitDesign) -> SplitDesign:
        """Steps in a wide trust region while they pay, then narrow ones that leave little error."""
        value = np.inf
        for _ in range(_MOST_STEPS):
            layout = self._trust_region_step(layout, _WIDE_RADIUS)
            gained, value = layout.value < value * (1 - _SMALL_GAIN), layout.value
            if not gained or not self._afford(_STEP_SETTLINGS):
                break
        for radius in _NARROW_RADII:
            layout = self._trust_region_step(layout, radius)
        return layout

    def _trust_region_step(self, layout: SplitDesign, radius: float) -> SplitDesign:
        return self._programme.solve(layout, radius, 1, seconds=self._time_limit) or layout

    def _round(self, layout: SplitDesign) -> None:
        """Choose for each split pipe one of the sizes that it is split between."""
        if not self._afford(_ROUNDING_SETTLINGS):
            return
        limit = self._time_limit
        if whole := self._programme.solve(layout, _ROUNDING_RADIUS, 0, whole=True, seconds=limit):
            self._simulate(whole.span()[1], layout.value)

    def _simulate(self, choice: Choices, promise: float = np.inf) -> Batch:
        """`promise` is its layout's value, which says best what the design can become."""
        self._search.evaluate(choice[None])
        design = self._search.simulate(choice[None])
        self._found[choice.tobytes()] = ((-self._revision, promise, design.cost[0]), choice)
        return design

    def _revise_loads(self, design: Batch) -> bool:
        """Take in the step at which a layout is shortest of head, if that tells something new."""
        if design.hydraulics.failed[0]:
            return False
        load, shortfall = self._governing_load(design)
        if self._provisional:
            self._provisional, self._loads[0] = False, load
            return True
        is_new = all(load.moment != known.moment for known in self._loads)
        if shortfall > 0 and is_new and len(self._loads) < _MOST_LOADS:
            self._loads.append(load)
            return True
        return False

    def _governing_load(self, design: Batch) -> tuple[Load, float]:
        shortfall = (self._least_head - design.hydraulics.head[0]).max(axis=1)
        step = int(shortfall.argmax())
        load = Load(self._search.context, self._programme.corridors, design, step)
        return load, float(shortfall[step])


def _standard_scores(layout: SplitDesign) -> Floats:
    """How large each variable's option is beside the others', in standard deviations."""
    position = layout.share @ np.arange(layout.share.shape[1])
    return np.asarray((position - position.mean()) / (position.std() or 1))


def _rounded_key(layout: SplitDesign) -> bytes:
    """The same for layouts that round to the same design."""
    return bytes(layout.share.argmax(axis=1).tobytes())
