"""Maximum likelihood against statsmodels and glum."""

from benchmarks import agreement, glms, ours, problem
from benchmarks.measuring import fastest, isolated, scratch_folder
from benchmarks.scale import Scale
from rembook.stored.benchmarks import OURS, Job, Measurement
from remcompanion.system import available_memory


def run(scale: Scale) -> Job:
    history = problem.simulated(scale.events, scale.actors)
    own = isolated(ours.mle, history, scale.repeats)
    job = Job([own.of("mle", OURS, history)], [agreement.of_convergence(own.answers)])
    with scratch_folder() as folder:
        for peer, settings in glms.CHOSEN.items():
            copies = max(glms.SETTINGS[peer][setting].copies for setting in settings)
            if shortage := lack_of_memory(copies * problem.table_bytes(history)):
                job.measurements.append(
                    Measurement("mle", peer, len(history), scale.actors, problem=shortage)
                )
                continue
            if not any(folder.iterdir()):
                problem.write_table(history, folder)
            timings = {each: isolated(glms.mle, folder, peer, each, scale.slow_repeats) for each in settings}
            setting = fastest(timings)
            timing = timings[setting]
            job.measurements.append(timing.of("mle", peer, history, settings=setting))
            job.checks.extend(agreement.of_maxima(own.answers[0], peer, *timing.answers[0]))
    return job


def lack_of_memory(needed: float) -> str:
    free = available_memory()
    return f"it needs about {needed / 1e9:.1f} GB, and {free / 1e9:.1f} GB were free" if needed > free else ""
