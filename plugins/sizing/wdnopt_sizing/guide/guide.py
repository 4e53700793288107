"""Finding good layouts of mains, and rounding the best of them to catalogue sizes."""

from operator import attrgetter, itemgetter

import numpy as np

from wdnopt_core import Batch, Choices, Floats, LinkKind, PipeChoices, Search
from wdnopt_sizing.guide.corridors import Corridors
from wdnopt_sizing.guide.loads import Load, Pattern
from wdnopt_sizing.guide.programme import Programme
from wdnopt_sizing.guide.settling import Settling
from wdnopt_sizing.time_allowance import TimeAllowance

_MOST_SETTLINGS = 60
_VARIABLES_A_RETRY, _RETRIES = 10, (2, 16)
"""The more variables, the more settlings may gain nothing before the guide gives up."""
_CORRIDORS_A_SETTLING, _MOST_AT_ONCE = 800, 16
_BIASES = (0.5, 1.0, 2.0, 3.0)
_PULLS = (0.0, 1.0, 1.0, 2.0)
"""How strongly a settling is drawn at first to the best layout so far."""
_SETTLING_SHARE = 0.7

_REFINED_A_SETTLING, _WORTH_REFINING = 3, 1.02
_LONG_REACH, _SHORT_REACHES = 0.15, (0.04, 0.01)
_MOST_STRIDES, _SMALL_GAIN = 30, 0.001

_MOST_ROUNDED, _ROUNDING_REACH = 3, 0.1
_MOST_LOADS = 5
_STRIDE_SETTLINGS, _ROUNDING_SETTLINGS = 0.05, 1.5
"""How long a linear and a mixed-integer programme take, in settlings."""

_by_value = attrgetter("value")


class Guide:
    def __init__(
        self,
        search: Search,
        choices: PipeChoices,
        allowance: TimeAllowance,
        settling_seconds: float,
    ) -> None:
        context = search.context
        self._search = search
        self._allowance = allowance
        self._settling_seconds = settling_seconds
        self._least_head = context.bounds("head")[0]
        self._loads: list[Load] = []
        corridors = Corridors(context, choices)
        self._programme = Programme(corridors, choices, search.space.sizes, self._loads)
        # Tanks, pumps and valves run otherwise once the pipes are of a sensible size.
        has_devices = (context.network.links.kind != LinkKind.PIPE).any()
        self._provisional = bool(context.loading.extended or has_devices)

        self._layouts: dict[bytes, Pattern] = {}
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
        return self._allowance.take(settlings * self._settling_seconds * len(self._loads), within)

    def _explore(self) -> None:
        patience = np.clip(len(self._programme.sizes) // _VARIABLES_A_RETRY, *_RETRIES)
        for _ in range(_MOST_SETTLINGS):
            share = _SETTLING_SHARE if self._layouts else 1.0
            if self._fruitless >= patience or not self._afford(1, share):
                return
            self._fruitless += 1
            self._refine_best(self._settle())

    def _settle(self) -> list[Pattern]:
        programme, rng = self._programme, self._search.rng
        count = int(np.clip(_CORRIDORS_A_SETTLING // len(programme.corridors), 1, _MOST_AT_ONCE))
        bias = rng.choice(_BIASES, (count, 1)) * rng.standard_normal((count, len(programme.sizes)))
        if self._layouts:
            best = min(self._layouts.values(), key=_by_value)
            bias += rng.choice(_PULLS, (count, 1)) * _stature(best)
        else:
            bias[0] = 0
        settling = Settling(programme.corridors, programme.choices, programme.sizes, self._loads)
        try:
            with np.errstate(all="ignore"):
                return settling.layouts(bias)
        except RuntimeError:  # A singular matrix: these layouts are lost, and others may not be.
            return []

    def _refine_best(self, settled: list[Pattern]) -> None:
        best = min(map(_by_value, self._layouts.values()), default=np.inf)
        promising = (each for each in settled if each.value <= best * _WORTH_REFINING)
        fresh = {key: each for each in promising if (key := _outline(each)) not in self._layouts}
        for rough in sorted(fresh.values(), key=_by_value)[:_REFINED_A_SETTLING]:
            layout = self._layouts[_outline(rough)] = self._refined(rough)
            if layout.value < best * (1 - _SMALL_GAIN):
                self._fruitless = 0
            if self._revise_loads(self._simulate(layout.span()[1], layout.value)):
                self._layouts, self._fruitless = {}, 0
                self._revision += 1
                return

    def _refined(self, layout: Pattern) -> Pattern:
        """Long strides while they pay, then short ones that leave little error."""
        value = np.inf
        for _ in range(_MOST_STRIDES):
            layout = self._stride(layout, _LONG_REACH)
            gained, value = layout.value < value * (1 - _SMALL_GAIN), layout.value
            if not gained or not self._afford(_STRIDE_SETTLINGS):
                break
        for reach in _SHORT_REACHES:
            layout = self._stride(layout, reach)
        return layout

    def _stride(self, layout: Pattern, reach: float) -> Pattern:
        return self._programme.solve(layout, reach, 1, seconds=self._allowance.time_limit) or layout

    def _round(self, layout: Pattern) -> None:
        """Choose for each split pipe one of the sizes that it is split between."""
        if not self._afford(_ROUNDING_SETTLINGS):
            return
        limit = self._allowance.time_limit
        if whole := self._programme.solve(layout, _ROUNDING_REACH, 0, whole=True, seconds=limit):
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


def _stature(layout: Pattern) -> Floats:
    """How large each variable's option is beside the others', in standard deviations."""
    position = layout.share @ np.arange(layout.share.shape[1])
    return np.asarray((position - position.mean()) / (position.std() or 1))


def _outline(layout: Pattern) -> bytes:
    """The same for layouts that round to the same design."""
    return bytes(layout.share.argmax(axis=1).tobytes())
