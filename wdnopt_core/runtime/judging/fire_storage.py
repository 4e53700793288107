"""The tanks must last through a fire that has a duration."""

import math

import numpy as np

from wdnopt_core.arrays import Floats, Ints
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.criteria import CaseCheck
from wdnopt_core.model.description import Margin, tightest


class TanksLastFire(CaseCheck):
    """Each tank holds, above its least level, what it gives at the fire's start times its duration.

    A tank gives less as it falls, and more pumps may start, so this errs on the safe side.
    """

    scale = 10.0

    def by_case(self, batch: Batch, cases: Ints) -> Floats:
        held, drawn = self._volumes(batch)
        short = np.where(drawn > 0, drawn - held, -np.inf)
        worst = short.max(axis=2)
        return np.asarray(np.where(worst > 0, short.clip(min=0).sum(axis=2), worst))

    def violation(self, batch: Batch) -> Floats:
        held, drawn = self._volumes(batch)
        return np.asarray((drawn - held).clip(min=0).max(axis=1).sum(axis=1))

    def margins(self, design: Batch) -> list[Margin]:
        network, (held, drawn) = design.network, (each[0] for each in self._volumes(design))
        worst = np.where(drawn > 0, drawn - held, -np.inf).argmax(axis=0)
        return tightest(
            Margin(
                element=f"tank {network.nodes.ids[network.tanks[tank].node]}",
                case=design.step_name(case),
                value=held[case, tank],
                limit=drawn[case, tank],
                spare=held[case, tank] - drawn[case, tank],
                dimension="volume",
            )
            for tank, case in enumerate(worst.tolist())
            if drawn[case, tank] > 0
        )

    def _volumes(self, batch: Batch) -> tuple[Floats, Floats]:
        """By candidate, case and tank: what it holds, and what the fire takes from it."""
        network, links = batch.network, batch.network.links
        nodes = [tank.node for tank in network.tanks]
        leaves = (links.start[:, None] == nodes) * 1.0 - (links.end[:, None] == nodes)
        own = np.flatnonzero(leaves.any(axis=1))
        seconds = np.array([case.fire_duration for case in batch.task.loading.cases])
        drawn = batch.hydraulics.flow_in(own) @ leaves[own] * seconds[:, None]
        level, least = batch.tank_level, batch.tank_values("min_level")[:, None]
        held = math.pi / 4 * batch.tank_values("diameter")[:, None] ** 2 * (level - least)
        for number, tank in enumerate(network.tanks):
            if tank.volume_curve:
                held[..., number] = tank.volume(level[..., number]) - tank.volume(
                    least[..., number]
                )
        # A tank at its floor gives nothing but the solver's noise.
        return held.clip(min=0), np.where(held > 0, drawn, 0.0)
