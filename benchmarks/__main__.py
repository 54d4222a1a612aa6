"""The command line of the benchmarks."""

import argparse
import os
import sys
import time
from dataclasses import replace
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

import llvmlite.binding
import psutil

from benchmarks import ours, targets
from benchmarks.jobs import (
    abr,
    beyond,
    book,
    commands,
    controls,
    ebr,
    fits,
    floor,
    formula,
    growth,
    mixed,
    mle,
    profiles,
    remflow,
    sampled,
    settings,
)
from benchmarks.scale import FULL, QUICK, Scale
from rembook.stored import benchmarks as store
from remcompanion import system as provenance
from remcompanion.errors import InputError, check_choice

# Each job's module, and the libraries that it measures.
_NUTS = ("pymc", "pytensor", "nutpie")
JOBS = {
    "fits": (fits, ()),
    "floor": (floor, ()),
    "mle": (mle, ("statsmodels", "glum")),
    "remflow": (remflow, (remflow.PEER,)),
    "abr": (abr, _NUTS),
    "ebr": (ebr, _NUTS),
    "growth": (growth, ()),
    "formula": (formula, ()),
    "controls": (controls, ()),
    "sampled": (sampled, ()),
    "commands": (commands, ()),
    "beyond": (beyond, ()),
    "mixed": (mixed, ()),
    "profiles": (profiles, ()),
    "settings": (settings, ("statsmodels", "glum", *_NUTS)),
    "book": (book, ("jupyter-book",)),
}
_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMEXPR_NUM_THREADS")


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks",
        description="Time us and our peers. Each finished job replaces its own entry in the output.",
        epilog="jobs:\n" + "\n".join(f"  {name:<10}{module.__doc__}" for name, (module, _) in JOBS.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("jobs", nargs="*", metavar="JOB", help="default: all")
    parser.add_argument("--output", type=Path, metavar="FILE", help="default: _build/benchmarks.json")
    parser.add_argument("--store", action="store_true", help="write to the results that the book shows")
    parser.add_argument("--quick", action="store_true", help="tiny sizes, to see that the jobs work")
    parser.add_argument("--take", type=Path, metavar="FILE", help="copy the jobs from an earlier output")
    return parser


def main(argv: list[str] | None = None) -> int:
    args = make_parser().parse_args(argv)
    try:
        return _run(args)
    except InputError as error:
        print(f"benchmarks: error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("benchmarks: interrupted. The finished jobs are saved.", file=sys.stderr)
        return 130


def _run(args: argparse.Namespace) -> int:
    for name in args.jobs:
        check_choice("job", name, JOBS)
    output = _output(args)
    store.load(output)  # a file of another kind is refused before any work
    if args.take:
        _take(args.take, args.jobs, output)
        failed = []
    else:
        failed = _measure_all(args.jobs or list(JOBS), QUICK if args.quick else FULL, output)
    print(targets.report(store.load(output)), f"Saved in {output}", sep="\n")
    if failed:
        print(f"benchmarks: not saved, because a check failed: {', '.join(failed)}", file=sys.stderr)
    return int(bool(failed))


def _output(args: argparse.Namespace) -> Path:
    if args.store and args.output:
        raise InputError("--store and --output both say where to write. Give one of them.")
    default = Path("_build", "benchmarks-quick.json" if args.quick else "benchmarks.json")
    output = store.shipped() if args.store else args.output or default
    _refuse_quick(args.quick, output)
    return output


def _refuse_quick(quick: bool, output: Path) -> None:
    if quick and output.resolve() == store.shipped().resolve():
        raise InputError("A quick run measures nothing real, so it cannot be stored. Give another --output.")


def _take(source: Path, names: list[str], output: Path) -> None:
    earlier = store.load(source)
    if not earlier or any(name not in earlier for name in names):
        raise InputError(f"{source} holds these jobs: {', '.join(earlier) or 'none'}. Name only those.")
    taken = {name: earlier[name] for name in names or earlier}
    _refuse_quick(any(job.quick for job in taken.values()), output)
    for name, job in taken.items():
        store.save(output, name, job)


def _measure_all(names: list[str], scale: Scale, output: Path) -> list[str]:
    """The names of the jobs whose checks failed."""
    versions = {name: _versions(JOBS[name][1]) for name in names}
    for variable in _THREAD_LIMITS:  # a limit left in the shell would hold back the peers, and not us
        os.environ.pop(variable, None)
    ours.load_kernels()  # any compiling happens here, and not in a process whose memory is measured
    failed = []
    for name in names:
        print(f"{name}: {JOBS[name][0].__doc__}", flush=True)
        started, record = time.perf_counter(), _record(name, scale, versions[name])
        job = replace(JOBS[name][0].run(scale), provenance=record, quick=scale.quick)
        _report(job, time.perf_counter() - started)
        if all(check.passed for check in job.checks):
            store.save(output, name, job)
        else:
            failed.append(name)
    return failed


def _versions(libraries: tuple[str, ...]) -> dict[str, str]:
    try:
        return {name: remflow.version() if name == remflow.PEER else version(name) for name in libraries}
    except PackageNotFoundError as error:
        raise InputError(f"{error.name} is not installed. 'make bench' installs the peers.") from None


def _record(name: str, scale: Scale, versions: dict[str, str]) -> dict[str, Any]:
    record = provenance.record(f"python -m benchmarks {name}" + " --quick" * scale.quick)
    record["versions"] |= versions
    record["machine"] |= {
        "model": llvmlite.binding.get_host_cpu_name(),
        "memory_gb": round(psutil.virtual_memory().total / 1e9),
        "busy_percent": psutil.cpu_percent(interval=0.5),
    }
    return record


def _report(job: store.Job, seconds: float) -> None:
    for each in job.measurements:
        if each.problem:
            print(f"  {each.who} {each.settings}: {each.problem}")
    for check in job.checks:
        outcome = "ok" if check.passed else "FAILED"
        print(f"  {outcome}: {check.what}: {check.found:.2g} (allowed: {check.allowed:g})")
    print(f"  took {seconds:.0f} s", flush=True)


if __name__ == "__main__":
    sys.exit(main())
