"""Finding good layouts of mains, and rounding the best of them to catalogue sizes."""

from operator import itemgetter

import numpy as np

from wdnopt_core import Batch, Choices, LinkKind, PipeChoices, Search
from wdnopt_sizing.effort import Effort
from wdnopt_sizing.guide.corridors import Corridors
from wdnopt_sizing.guide.loads import Load, Pattern
from wdnopt_sizing.guide.programme import Programme
from wdnopt_sizing.guide.settling import Settling

_MOST_SETTLINGS = 40
_CORRIDORS_A_SETTLING, _MOST_AT_ONCE = 800, 16
_REFINED_A_SETTLING = 3
_WORTH_REFINING = 1.02
_MOST_ROUNDED = 3
_MOST_LOADS = 5
_SETTLING_SHARE = 0.7
_BIASES = (0.5, 1.0, 2.0, 3.0)
_LONG_REACH, _SHORT_REACHES = 0.15, (0.04, 0.01)
_MOST_STRIDES, _SMALL_GAIN = 30, 0.001
_ROUNDING_REACH = 0.1
_STRIDE_SETTLINGS, _ROUNDING_SETTLINGS = 0.05, 1.5
"""How long a linear and a mixed-integer programme take, in settlings."""


class Guide:
    def __init__(
        self, search: Search, choices: PipeChoices, effort: Effort, settling_seconds: float
    ) -> None:
        self._search = search
        self._effort = effort
        self._seconds = settling_seconds
        self._loads: list[Load] = []
        self._programme = Programme(
            Corridors(search.context, choices), choices, search.space.sizes, self._loads
        )
        self._least_head = search.context.bounds("head")[0]
        # Tanks, pumps and valves run otherwise once the pipes are of a sensible size.
        network = search.context.network
        self._provisional = search.context.loading.extended or bool(
            (network.links.kind != LinkKind.PIPE).any()
        )
        self._revision = 0
        """Counts the changes to the loads. Layouts of a later revision rank first."""
        self._found: dict[bytes, tuple[tuple[float, ...], Choices]] = {}

    def designs(self, largest: Choices) -> Choices:
        """Best first. `largest` gives a first view of the loads, and comes last."""
        design = self._simulate(largest)
        if not design.hydraulics.failed[0] and np.isfinite(self._least_head).any():
            self._loads.append(self._governing_load(design)[0])
            for layout in self._layouts()[:_MOST_ROUNDED]:
                self._round(layout)
        return np.array([design for _, design in sorted(self._found.values(), key=itemgetter(0))])

    def _layouts(self) -> list[Pattern]:
        """Each refined by the linear programme, and simulated. The best comes first."""
        layouts: list[Pattern] = []
        seen: set[bytes] = set()
        for _ in range(_MOST_SETTLINGS):
            if not self._effort.take(
                self._seconds * len(self._loads), _SETTLING_SHARE if layouts else 1
            ):
                break
            best = min((layout.value for layout in layouts), default=np.inf)
            fresh = {
                key: each
                for each in self._settle(first=not layouts)
                if (key := _outline(each)) not in seen
            }
            for key, layout in sorted(fresh.items(), key=lambda pair: pair[1].value)[
                :_REFINED_A_SETTLING
            ]:
                if layout.value > best * _WORTH_REFINING:
                    break
                seen.add(key)
                layouts.append(self._refined(layout))
                if self._add_governing_load(
                    self._simulate(layouts[-1].span()[1], layouts[-1].value)
                ):
                    layouts, seen = [], set()
                    break
        return sorted(layouts, key=lambda layout: layout.value)

    def _settle(self, *, first: bool) -> list[Pattern]:
        programme, rng = self._programme, self._search.rng
        count = int(np.clip(_CORRIDORS_A_SETTLING // len(programme.corridors), 1, _MOST_AT_ONCE))
        bias = rng.choice(_BIASES, (count, 1)) * rng.standard_normal((count, len(programme.sizes)))
        if first:
            bias[0] = 0
        settling = Settling(programme.corridors, programme.choices, programme.sizes, self._loads)
        try:
            with np.errstate(all="ignore"):
                return settling.layouts(bias)
        except RuntimeError:  # A singular matrix: these layouts are lost, and others may not be.
            return []

    def _refined(self, layout: Pattern) -> Pattern:
        """Long strides while they pay, then short ones that leave little error."""
        value = np.inf
        for _ in range(_MOST_STRIDES):
            layout = self._stride(layout, _LONG_REACH)
            gained, value = layout.value < value * (1 - _SMALL_GAIN), layout.value
            if not gained or not self._effort.take(
                _STRIDE_SETTLINGS * self._seconds * len(self._loads)
            ):
                break
        for reach in _SHORT_REACHES:
            layout = self._stride(layout, reach)
        return layout

    def _stride(self, layout: Pattern, reach: float) -> Pattern:
        return self._programme.solve(layout, reach, 1, seconds=self._effort.time_limit) or layout

    def _round(self, layout: Pattern) -> None:
        """Choose for each split pipe one of the sizes that it is split between."""
        if self._effort.take(_ROUNDING_SETTLINGS * self._seconds * len(self._loads)):
            limit = self._effort.time_limit
            if whole := self._programme.solve(
                layout, _ROUNDING_REACH, 0, whole=True, seconds=limit
            ):
                self._simulate(whole.span()[1], layout.value)

    def _simulate(self, choice: Choices, promise: float = np.inf) -> Batch:
        """`promise` is its layout's value, which says best what the design can become."""
        self._search.evaluate(choice[None])
        design = self._search.simulate(choice[None])
        self._found[choice.tobytes()] = ((-self._revision, promise, design.cost[0]), choice)
        return design

    def _add_governing_load(self, design: Batch) -> bool:
        """Take in the step at which a layout is shortest of head, if that tells something new."""
        if design.hydraulics.failed[0]:
            return False
        load, shortfall = self._governing_load(design)
        if self._provisional:
            self._provisional = False
            self._loads[0] = load
        elif (
            shortfall > 0
            and len(self._loads) < _MOST_LOADS
            and all(load.moment != known.moment for known in self._loads)
        ):
            self._loads.append(load)
        else:
            return False
        self._revision += 1
        return True

    def _governing_load(self, design: Batch) -> tuple[Load, float]:
        shortfall = (self._least_head - design.hydraulics.head[0]).max(axis=1)
        load = Load(
            self._search.context, self._programme.corridors, design, int(shortfall.argmax())
        )
        return load, float(shortfall.max())


def _outline(layout: Pattern) -> bytes:
    """The same for layouts that round to the same design."""
    return layout.share.argmax(axis=1).tobytes()
