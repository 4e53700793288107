"""One network made ready for districting: its trunk, areas, variables and prices."""

from collections.abc import Sequence

import numpy as np

from wdnopt_core import Batch, Bools, Choices, InputError, Ints, Site, listing, under
from wdnopt_districts.graph.areas import NOWHERE, area_count, find_areas, in_loops
from wdnopt_districts.graph.mains import Mains
from wdnopt_districts.graph.trunk import complete, with_chords
from wdnopt_districts.kernel.layout import Partition
from wdnopt_districts.kernel.moves import moved_flags, repertoire
from wdnopt_districts.kernel.partition import lay_out
from wdnopt_districts.limits.sizes import SizeRange
from wdnopt_districts.options import DistrictOptions
from wdnopt_districts.preparation.auto_trunk import absorb_small, find_trunk
from wdnopt_districts.preparation.devices import Prices
from wdnopt_districts.preparation.trunk_districts import TrunkDistricts
from wdnopt_districts.preparation.variables import Variables


class Districting:
    def __init__(self, problem: DistrictOptions, site: Site, no_works: Sequence[Batch]) -> None:
        """`no_works` has the baseline's run under each loading that a design must meet."""
        self.problem = problem
        self.network = site.network
        self.mains = Mains(problem, site.network)
        self.sizes = SizeRange.of(site.constraints, site.network.units)
        self.prices = Prices(problem.devices, self.mains)
        self.metered_first = np.zeros(len(site.network.links), np.bool_)
        """The boundary pipes that the first design leaves open."""
        if problem.trunk is None:
            self.trunk, self.metered_first = find_trunk(
                site, self.mains, self.sizes, no_works, self.prices.too_wide, problem.max_inlets
            )
        else:
            self.trunk = self._given_trunk(site)
        self.areas = areas = find_areas(self.mains, self.trunk)
        if not area_count(areas):
            raise InputError(
                "every node is on the trunk, which leaves nothing to split into districts. Choose "
                "a smaller trunk, or widen the limits on a district's size.",
                place=("trunk",),
            )
        if len(stranded := np.flatnonzero(~areas.on_trunk & (areas.node_area == NOWHERE))):
            names = listing(self.network.nodes.ids[node] for node in stranded)
            site.note(f"These nodes are cut off in the file, and join no district: {names}.")
        in_loop = in_loops(areas)
        self.closable: Bools = areas.can_close & in_loop
        """The pipes that some design may close."""
        self.may_add_inlets = problem.max_inlets > 1 or bool((in_loop & ~areas.can_close).any())
        """Whether a district can come to have more than one inlet."""
        self.variables = Variables(problem, areas, self.closable)
        is_free = np.isin(np.arange(len(in_loop)), self.variables.link)
        self.prices.require(areas.is_branch | in_loop | is_free)
        self.trunk_districts = TrunkDistricts((), self.prices)
        if problem.meter_trunk:
            self.trunk_districts = TrunkDistricts.find(
                self.mains, self.trunk, self.sizes, self.prices, problem.max_inlets, no_works
            )
        self._moves = repertoire(problem, is_free)

    def compile(self) -> None:
        """Use each kernel once, so that a first run's compile takes none of the search's time."""
        nothing = np.zeros((1, len(self.variables)), np.int16)
        self.moved(nothing, np.zeros((1, 1), np.intp), np.random.default_rng(0))

    def layouts(self, choices: Choices) -> Partition:
        return lay_out(self.areas, self.variables.flags(choices))

    def layout(self, choice: Choices) -> Partition:
        return self.layouts(choice[None]).first()

    def whole_layout(self, choice: Choices) -> Partition:
        """With the districts along the trunk."""
        return self.trunk_districts.added_to(self.layout(choice))

    def moved(self, choices: Choices, where: Ints, rng: np.random.Generator) -> Choices:
        """Each row with one random move in each of its areas, `where[row]`."""
        flags = moved_flags(self.areas, self.layouts(choices), self._moves, where, rng)
        return self.variables.choices(flags)

    def _given_trunk(self, site: Site) -> Bools:
        assert self.problem.trunk is not None
        links = self.network.links
        # A valve's diameter says little about the main in which it sits, so only names count.
        eligible = links.is_pipe | (self.problem.trunk.ids is not None)
        with under("trunk"):
            chosen = self.problem.trunk.mask(self.network, eligible)
        trunk = complete(self.mains, chosen)
        added = np.flatnonzero(trunk & links.is_pipe & ~with_chords(self.mains, chosen))
        if len(added):
            site.note(
                "These pipes were added to the trunk, to join its pieces, pumps and tanks to the "
                f"sources: {listing(links.ids[link] for link in added)}."
            )
        if self.problem.absorb_small_areas:
            if np.isnan(self.sizes.least).all():
                site.note("`absorb_small_areas` does nothing here, as no limit sets a least size.")
            return absorb_small(self.mains, trunk, self.sizes)
        return trunk
