"""Where the evaluator that the search used differs from the reference, for the design shown."""

from wdnopt_core.interfaces.replay import Replay
from wdnopt_core.model.matching import ElementIds
from wdnopt_core.runtime.assembly import Assembly
from wdnopt_core.runtime.confirming.confirmer import Confirmed
from wdnopt_core.runtime.confirming.export import difference
from wdnopt_core.runtime.confirming.older_release import describe_gap


def note_disagreement(assembly: Assembly, design: Confirmed) -> None:
    """Only over time can two engines drift apart, as a pump switches sooner in one of them."""
    main, group = design.main, design.searched.main
    is_other = assembly.evaluator is not None and assembly.evaluator != main.group.evaluator
    if not (is_other and main.solved and main.batch.task.loading.extended):
        return
    own = group.solve(group.decode(design.choice[None]), how="whole")
    ids = ElementIds.of(own.network)
    if not own.hydraulics.converged[0]:
        where = "it does not solve this design"
    elif gap := difference(
        main.batch, own, Replay(ids.nodes, ids.links, ids.pumps, own.hydraulics)
    ):
        where = describe_gap(gap, main.batch)
    else:
        return
    reference = main.group.evaluator.name
    text = f"The search used {group.evaluator.name}, which differs from {reference} "
    text += f"on this network: {where}."
    # The figures of a file that drifts are its own, and no evaluator searches with those.
    if main.batch is not main.verdict.drifted:
        text += f" Use `evaluator: {reference}` to search with the figures that are reported."
    assembly.site.note(text)
