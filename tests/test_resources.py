"""A container's limits, from made-up control groups."""

from types import SimpleNamespace

import psutil
import pytest

from remcompanion import system

GB = 10**9


@pytest.fixture
def container(tmp_path, monkeypatch):
    """On a host with 100 GB."""

    def make(own, files):
        for name, text in (files | {"cgroup": own}).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    monkeypatch.setattr(system, "_OWN_GROUPS", tmp_path / "cgroup")
    monkeypatch.setattr(system, "_ALL_GROUPS", tmp_path)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=100 * GB))
    return make


def test_a_parents_limit_binds_in_version_2(container):
    parent = {"pod/memory.max": 8 * GB, "pod/memory.current": 7 * GB}
    cached = {"pod/memory.stat": f"anon {4 * GB}\nactive_file {GB}\ninactive_file {2 * GB}"}
    container("0::/pod/job", parent | cached | {"pod/job/memory.max": "max", "other/memory.max": GB})
    assert system.available_memory() == 4 * GB


@pytest.mark.parametrize("below", ["docker/abc/job", "."])
def test_version_1_on_a_host_and_in_a_container(container, below):
    memory = {
        "memory.limit_in_bytes": 3 * GB,
        "memory.usage_in_bytes": 2 * GB,
        "memory.stat": f"inactive_file 5\ntotal_inactive_file {GB}",
    }
    files = {f"memory/{below}/{name}": text for name, text in memory.items()}
    container("4:memory:/docker/abc/job\n3:cpu,cpuacct:/docker/abc/job\n0::/", files)
    assert system.available_memory() == 2 * GB


def test_groups_without_limits_leave_the_whole_machine(container):
    container("4:memory:/\n3:cpu,cpuacct:/", {"memory/memory.limit_in_bytes": 2**63 - 4096})
    assert system.available_memory() == 100 * GB
