"""Hydraulics that hold only what criteria have been seen to read.

Writing every head and flow at every step takes more time and memory than the criteria need. When
one reads more than was written, the batch is simulated again, and later batches write that too.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from wdnopt_core import Floats, Hydraulics, Ints

ARRAYS = ("head", "flow", "demand", "leakage")
"""Those with an axis for all the nodes or links."""
SUMMARIES = ("lowest_head", "highest_head", "total_demand", "total_leakage")


def _none() -> Ints:
    return np.empty(0, np.intp)


@dataclass(frozen=True, eq=False)
class Reads:
    names: frozenset[str] = frozenset()
    """Of `ARRAYS` and `SUMMARIES`."""
    head: Ints = field(default_factory=_none)
    """The nodes, in order, unless `names` has them all. The next is alike, for links."""
    flow: Ints = field(default_factory=_none)

    def __or__(self, other: "Reads") -> "Reads":
        head, flow = np.union1d(self.head, other.head), np.union1d(self.flow, other.flow)
        return Reads(self.names | other.names, head, flow)


Reading = tuple[Reads, dict[str, Any]]
"""What was asked for, and the arrays by name. Some heads or flows go by `head_at` or `flow_in`."""


class LeanHydraulics(Hydraulics):
    """A copy made by `dataclasses.replace` has all its arrays, and acts as plain `Hydraulics`."""

    _again: Callable[[Reads], Reading] | None = None
    _reading: Reading

    @staticmethod
    def of(reading: Reading, again: Callable[[Reads], Reading]) -> "LeanHydraulics":
        """`again` simulates the same batch, and writes at least what it is asked for."""
        lean = object.__new__(LeanHydraulics)
        vars(lean)["_again"] = again
        lean._keep(reading)
        return lean

    def __getattr__(self, name: str) -> Floats:
        if name not in ARRAYS:
            raise AttributeError(name)
        return self._whole(name)

    def head_at(self, nodes: Ints) -> Floats:
        return self._some("head", "head_at", nodes)

    def flow_in(self, links: Ints) -> Floats:
        return self._some("flow", "flow_in", links)

    @property
    def lowest_head(self) -> Floats:
        return self._whole("lowest_head") if self._again else super().lowest_head

    @property
    def highest_head(self) -> Floats:
        return self._whole("highest_head") if self._again else super().highest_head

    @property
    def total_demand(self) -> Floats:
        return self._whole("total_demand") if self._again else super().total_demand

    @property
    def total_leakage(self) -> Floats:
        return self._whole("total_leakage") if self._again else super().total_leakage

    def _keep(self, reading: Reading) -> None:
        fields = {name: a for name, a in reading[1].items() if name in self.__dataclass_fields__}
        vars(self).update(fields, _reading=reading)

    def _read(self, more: Reads) -> None:
        assert self._again is not None
        self._keep(self._again(self._reading[0] | more))

    def _whole(self, name: str) -> Floats:
        if name not in self._reading[1]:
            self._read(Reads(frozenset({name})))
        whole: Floats = self._reading[1][name]
        return whole

    def _some(self, name: str, part: str, elements: Ints) -> Floats:
        elements = np.asarray(elements)
        is_plain = elements.dtype.kind == "i" and elements.ndim == 1
        is_plain = is_plain and elements.min(initial=0) >= 0
        if name in vars(self) or not is_plain:
            whole: Floats = getattr(self, name)
            return whole[..., elements]
        reads, arrays = self._reading
        written = getattr(reads, name)
        columns = written.searchsorted(elements)
        if columns.max(initial=-1) < len(written) and (written[columns] == elements).all():
            some: Floats = arrays[part]
            # With the candidate last, as the kernel wrote them, whole rows are copied.
            return np.asarray(some.transpose(1, 2, 0).take(columns, axis=1).transpose(2, 0, 1))
        self._read(Reads(head=elements) if name == "head" else Reads(flow=elements))
        return self._some(name, part, elements)
