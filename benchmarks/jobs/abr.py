"""The ABR horseshoe against the same model in PyMC."""

from benchmarks import agreement, nuts, ours, problem
from benchmarks.measuring import isolated
from benchmarks.scale import Scale
from rembook.stored.benchmarks import OURS, Job
from remcompanion.system import available_cores


def run(scale: Scale) -> Job:
    history, chains, setting = (
        problem.simulated(scale.events, scale.actors),
        available_cores(),
        nuts.CHOSEN["abr"],
    )
    own = isolated(ours.abr, history, "horseshoe", scale.abr_chain, chains, scale.repeats)
    (peer,) = isolated(nuts.sample, history, "abr", [setting], scale.abr_nuts, chains, scale.slow_repeats + 1)
    draws = [trace.draws for trace in peer.answers]
    own_ess, peer_ess = (list(map(agreement.smallest_ess, side)) for side in (own.answers, draws))
    measurements = [
        own.of("abr", OURS, history, ess=own_ess, settings=scale.abr_chain.words(chains)),
        peer.of("abr", "PyMC", history, ess=peer_ess, settings=f"{setting}; {scale.abr_nuts.words(chains)}"),
    ]
    return Job(measurements, [agreement.of_posteriors("ABR", own.answers, draws)])
