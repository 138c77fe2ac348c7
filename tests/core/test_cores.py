import builtins
import io
import os
import sys

import pytest

from stockbayes.core.resources import usable_cores

CGROUP = "/sys/fs/cgroup/"


def version_1(quota):
    return {"cpu/cpu.cfs_quota_us": quota, "cpu/cpu.cfs_period_us": "100000"}


@pytest.mark.skipif(sys.platform != "linux", reason="control groups are Linux's")
@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({}, 16),
        ({"cpu.max": "max 100000"}, 16),
        ({"cpu.max": "250000 100000"}, 3),
        ({"cpu.max": "20000 100000"}, 1),
        ({"cpu.max": "3200000 100000"}, 16),
        (version_1("-1"), 16),
        (version_1("200000"), 2),
    ],
)
def test_a_process_confined_to_16_of_64_cores_keeps_to_its_quota(monkeypatch, files, expected):
    files = {CGROUP + name: text for name, text in files.items()}
    real_open, real_exists = open, os.path.exists

    def opened(path, *arguments, **keywords):
        return io.StringIO(files[path]) if path in files else real_open(path, *arguments, **keywords)

    monkeypatch.setattr(builtins, "open", opened)
    monkeypatch.setattr(os.path, "exists", lambda path: path in files if CGROUP in str(path) else real_exists(path))
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(16)))
    monkeypatch.delenv("LOKY_MAX_CPU_COUNT", raising=False)
    assert usable_cores() == expected
