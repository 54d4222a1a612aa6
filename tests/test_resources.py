"""A container's limits, from made-up control groups."""

import os
from types import SimpleNamespace

import psutil
import pytest

from remcompanion import system as resources
from remcompanion.cli import main
from remcompanion.study import study as runner

GB = 10**9


@pytest.fixture
def container(tmp_path, monkeypatch):
    """On a host with 64 cores and 100 GB."""

    def make(own, files, root="/"):
        mounts = [
            f"40 36 0:36 {root} {tmp_path}/memory rw - cgroup cgroup rw,memory",
            f"41 36 0:37 {root} {tmp_path}/cpu,cpuacct rw shared:5 - cgroup cgroup rw,cpu,cpuacct",
            f"42 36 0:38 {root} {tmp_path}/v2 rw - cgroup2 cgroup2 rw,nsdelegate",
        ]
        for name, text in (files | {"cgroup": own, "mountinfo": "\n".join(mounts)}).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    monkeypatch.setattr(resources, "_PROCESS", tmp_path)
    monkeypatch.setattr(resources, "_processor_quotas", resources._processor_quotas.__wrapped__)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=100 * GB))
    return make


def test_a_parents_limits_bind_in_version_2(container):
    own = {"v2/pod/job/cpu.max": "max 100000", "v2/pod/job/memory.max": "max"}
    parent = {"v2/pod/cpu.max": "250000 100000", "v2/pod/memory.max": 8 * GB, "v2/pod/memory.current": 7 * GB}
    cached = {"v2/pod/memory.stat": f"anon {4 * GB}\nactive_file {GB}\ninactive_file {2 * GB}"}
    container("0::/pod/job", own | parent | cached | {"v2/other/cpu.max": "100000 100000"})
    assert (resources.available_cores(), resources.available_memory()) == (3, 4 * GB)


@pytest.mark.parametrize(("root", "below"), [("/", "docker/abc/job"), ("/docker/abc", "job")])
def test_version_1_on_a_host_and_in_a_container(container, root, below):
    processor = {"cpu.cfs_quota_us": 50_000, "cpu.cfs_period_us": 100_000}
    memory = {
        "memory.limit_in_bytes": 3 * GB,
        "memory.usage_in_bytes": 2 * GB,
        "memory.stat": f"inactive_file 5\ntotal_inactive_file {GB}",
    }
    files = {f"cpu,cpuacct/{below}/{name}": text for name, text in processor.items()}
    files |= {f"memory/{below}/{name}": text for name, text in memory.items()}
    container("4:memory:/docker/abc/job\n3:cpu,cpuacct:/docker/abc/job\n0::/", files, root)
    assert (resources.available_cores(), resources.available_memory()) == (1, 2 * GB)


def test_groups_without_limits_leave_the_whole_machine(container):
    files = {"cpu,cpuacct/cpu.cfs_quota_us": -1, "cpu,cpuacct/cpu.cfs_period_us": 100_000}
    container("4:memory:/\n3:cpu,cpuacct:/", files | {"memory/memory.limit_in_bytes": 2**63 - 4096})
    assert (resources.available_cores(), resources.available_memory()) == (64, 100 * GB)


@pytest.mark.parametrize(
    ("cores", "gigabytes", "flags", "jobs"),
    [(4, 50, "", 4), (16, 2, "", 4), (16, 6, "--n-actors 500", 3), (2, 1, "--jobs 5", 5)],
)
def test_a_study_takes_the_jobs_that_the_container_allows(
    container, monkeypatch, cores, gigabytes, flags, jobs
):
    def count(store, settings, plan, workers, *_, **__):
        raise SystemExit(workers.count)

    limits = {"v2/cpu.max": f"{cores}00000 100000", "v2/memory.max": gigabytes * GB, "v2/memory.current": 0}
    container("0::/", limits)
    monkeypatch.setattr(runner, "fill_store", count)
    monkeypatch.setattr("remcompanion.study.study.warn_of_collapse", lambda *_: None)
    with pytest.raises(SystemExit, match=f"^{jobs}$"):
        main(["study", "--output", "unused", *flags.split()])
