import os

import pytest

from cfduplex import _cgroups, _threads

V2 = "30 20 0:26 {top} {mount} rw,nosuid shared:4 - cgroup2 cgroup2 rw"
V1 = "31 20 0:27 {top} {mount} rw - cgroup cgroup rw,cpu,cpuacct"
V1_CPUSET = "32 20 0:28 {top} {mount} rw - cgroup cgroup rw,cpuset"


def v1_files(quota):
    return {"cpu.cfs_quota_us": f"{quota}\n", "cpu.cfs_period_us": "100000\n"}


@pytest.mark.parametrize(
    ("group", "mount", "top", "files", "expected"),
    [
        ("0::/", V2, "/", {"cpu.max": "150000 100000\n"}, 1.5),
        ("0::/", V2, "/", {"cpu.max": "max 100000\n"}, None),
        ("0::/a/b", V2, "/", {"a/cpu.max": "3000 1000", "a/b/cpu.max": "max 1000"}, 3),
        ("0::/a/b", V2, "/", {"a/cpu.max": "3000 1000", "a/b/cpu.max": "500 1000"}, 0.5),
        ("0::/a", V2, "/", {"other/cpu.max": "1000 1000"}, None),
        ("0::/../a", V2, "/", {"cpu.max": "1000 1000"}, None),
        ("4:cpu,cpuacct:/docker/1\n0::/", V1, "/docker/1", v1_files(200000), 2),
        ("4:cpu,cpuacct:/", V1, "/", v1_files(-1), None),
        ("4:cpu,cpuacct:/\n3:cpuset:/", V1_CPUSET, "/", v1_files(100000), None),
        ("0::/", V2, "/", {"cpu.max": "1000 0"}, None),
        ("nonsense", V2, "/", {"cpu.max": "1000 1000"}, None),
    ],
)
def test_the_tightest_quota_above_the_process_counts(tmp_path, group, mount, top, files, expected):
    tree = tmp_path / "control groups"
    for name, text in files.items():
        (tree / name).parent.mkdir(parents=True, exist_ok=True)
        (tree / name).write_text(text)
    mount = mount.format(top=top, mount=tree.as_posix().replace(" ", r"\040"))
    (tmp_path / "cgroup").write_text(group + "\n")
    (tmp_path / "mountinfo").write_text(f"20 1 8:1 / / rw - ext4 /dev/sda1 rw\n{mount}\n")
    assert _cgroups.cpu_quota(tmp_path) == expected


def test_a_system_without_control_groups_has_no_quota(tmp_path):
    assert _cgroups.cpu_quota(tmp_path) is None


@pytest.mark.parametrize(("quota", "expected"), [(None, 8), (0.2, 1), (2.5, 3), (4, 4), (64, 8)])
def test_the_default_thread_count_follows_the_quota(monkeypatch, request, quota, expected):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(8), raising=False)
    monkeypatch.setattr(_threads, "cpu_quota", lambda: quota)
    _threads._most_threads.cache_clear()
    request.addfinalizer(_threads._most_threads.cache_clear)
    assert _threads.thread_count(None) == expected
    assert _threads.thread_count(12) == 12
