"""EBR against the dense Poisson model in PyMC."""

from statistics import median

from benchmarks import agreement, nuts, ours, problem
from benchmarks.measuring import Timing, isolated, scratch_folder
from benchmarks.scale import Scale
from remcompanion.model.jit import available_cores
from remcompanion.report.benchmarks.store import OURS, Check, Job


def run(scale: Scale) -> Job:
    """A dense run that is long enough for an ESS is too slow to repeat, so it is timed in two parts.

    The gradients that NUTS needs depend on the posterior alone, so they are counted with our kernel as the
    likelihood. Short runs of the dense model then give the time of one gradient.
    """
    history, chains = problem.simulated(scale.ebr_events, scale.actors), available_cores()
    setting = nuts.CHOSEN["ebr"]
    own = isolated(ours.ebr, history, scale.ebr_chain, chains, scale.slow_repeats + 1)
    (counted,) = isolated(nuts.sample, history, "ebr", [setting], scale.ebr_nuts, chains, scale.slow_repeats)
    with scratch_folder() as folder:
        problem.write_table(history, folder)
        dense = isolated(nuts.dense_gradient, history, folder, nuts.CHOSEN_LAYOUT, chains, 3)
    draws = [trace.draws for trace in counted.answers]
    own_ess, peer_ess = (list(map(agreement.smallest_ess, side)) for side in (own.answers, draws))
    described = f"{setting}; table {nuts.CHOSEN_LAYOUT}; {scale.ebr_nuts.words(chains)}"
    measurements = [
        own.of("ebr", OURS, history, ess=own_ess, settings=scale.ebr_chain.words(chains)),
        projected(counted, dense, chains).of("ebr", "PyMC", history, ess=peer_ess, settings=described),
        counted.of("ebr", "PyMC on our kernel", history, ess=peer_ess, settings=setting),
    ]
    same_likelihood = Check("PyMC's dense log-likelihood against ours, relative", max(dense.answers), 1e-4)
    return Job(measurements, [agreement.of_posteriors("EBR", own.answers, draws), same_likelihood])


def projected(counted: Timing, dense: Timing, cores: int) -> Timing:
    """The counted runs at the dense model's pace, as if it kept all cores busy throughout."""
    cpu_seconds = [median(dense.cpu_seconds) * trace.gradients for trace in counted.answers]
    return dense._replace(seconds=[cpu / cores for cpu in cpu_seconds], cpu_seconds=cpu_seconds)
