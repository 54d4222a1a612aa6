"""EBR against the dense Poisson model in PyMC."""

from benchmarks import agreement, nuts, ours, problem
from benchmarks.measuring import Timing, isolated, scratch_folder
from benchmarks.scale import Scale
from rembook.stored.benchmarks import NUMPY_PACE, OURS, Check, Job
from remcompanion.system import available_cores

_REPEATS = 3


def run(scale: Scale) -> Job:
    """A dense run that is long enough for an ESS is too slow to repeat, so it is timed in two parts.

    The gradients that NUTS needs depend on the posterior alone, so they are counted with our kernel as the
    likelihood. Short runs of the dense model then give the time of one gradient.
    """
    history, chains = problem.simulated(scale.ebr_events, scale.actors), available_cores()
    own = isolated(ours.ebr, history, scale.ebr_chain, chains, _REPEATS)
    with scratch_folder() as folder:
        problem.write_table(history, folder)
        dense = isolated(nuts.dense_gradient, history, folder, nuts.CHOSEN_LAYOUT, chains, _REPEATS)
        plain = isolated(nuts.numpy_gradient, folder, _REPEATS)
    print(
        "  Counting the gradients of NUTS. From here on, other work on the machine does no harm.", flush=True
    )
    (counted,) = isolated(nuts.sample, history, "ebr", [nuts.CHOSEN["ebr"]], scale.ebr_nuts, chains, 1)
    draws, gradients = counted.answers[0]
    own_ess, peer_ess = list(map(agreement.smallest_ess, own.answers)), agreement.smallest_ess(draws)
    settings = f"{nuts.CHOSEN['ebr']}; table {nuts.CHOSEN_LAYOUT}; {scale.ebr_nuts.words(chains)}"
    measurements = [
        own.of("ebr", OURS, history, ess=own_ess, settings=scale.ebr_chain.words(chains)),
        *(
            _projected(pace, gradients, chains).of(
                "ebr", who, history, ess=[peer_ess] * _REPEATS, settings=settings
            )
            for who, pace in (("PyMC", dense), (NUMPY_PACE, plain))
        ),
    ]
    same_likelihood = Check("PyMC's dense log-likelihood against ours, relative", max(dense.answers), 1e-4)
    return Job(measurements, [agreement.of_posteriors("EBR", own.answers, [draws]), same_likelihood])


def _projected(dense: Timing, gradients: int, cores: int) -> Timing:
    """That many gradients at the dense model's pace, as if it kept all cores busy throughout."""
    cpu_seconds = [pace * gradients for pace in dense.cpu_seconds]
    return dense._replace(seconds=[cpu / cores for cpu in cpu_seconds], cpu_seconds=cpu_seconds)
