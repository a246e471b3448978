"""The memory budget, and the limits of containers and processes."""

import math
import sys

import psutil
import pytest

import bethe_mps as bm
from bethe_mps.cli import main
from bethe_mps.runtime import memory, system_memory


@pytest.mark.parametrize(
    ("size", "n_bytes"),
    [("4MB", 4e6), (" 1.5 mib ", 1.5 * 2**20), ("0.02G", 2e7), ("3e6", 3e6), (5e6, 5e6), (2**21, 2**21)],
)
def test_a_budget_is_what_is_available(size, n_bytes):
    with bm.memory_limit(size):
        assert memory.available() == n_bytes
    assert memory.budget() is None


@pytest.mark.parametrize(
    "size", ["", "4", "lots", "-1GB", "4 GBs", "1e999", 0, math.nan, math.inf, True, None]
)
def test_bad_budgets(size):
    with pytest.raises(bm.InputError, match="such as '4GB'"), bm.memory_limit(size):
        pass


def test_the_innermost_budget_holds(monkeypatch):
    monkeypatch.setenv("BETHE_MPS_MEMORY", "2MB")
    with bm.memory_limit("3MB"):
        with bm.memory_limit("4MB"):
            assert memory.available() == 4e6
        assert memory.available() == 3e6
    assert memory.available() == 2e6
    monkeypatch.setenv("BETHE_MPS_MEMORY", "much")
    with pytest.raises(bm.InputError, match="BETHE_MPS_MEMORY"):
        memory.available()


def test_a_refusal_names_what_binds():
    with (
        bm.memory_limit("2MB"),
        pytest.raises(bm.TooLargeError, match=r"3 MB, and the memory budget is 2 MB"),
    ):
        memory.require(3e6, "work", "do less")
    with bm.memory_limit("900PB"), pytest.raises(bm.TooLargeError, match="is available: do less"):
        memory.require(1e17, "work", "do less")


@pytest.mark.parametrize(("size", "message"), [("2MB", "budget is 2 MB"), ("2", "--memory must be")])
def test_the_option(capsys, size, message):
    assert main(["correlate", "-N", "40", "-M", "12", "--delta", "0.5", "--memory", size]) == 2
    assert message in capsys.readouterr().err


def version_2(folder, limit, usage, stat=""):
    return {f"{folder}/memory.max": limit, f"{folder}/memory.current": usage, f"{folder}/memory.stat": stat}


def version_1(folder, limit, usage, stat=""):
    files = {"limit_in_bytes": limit, "usage_in_bytes": usage, "stat": stat}
    return {f"memory/{folder}/memory.{name}": text for name, text in files.items()}


@pytest.mark.parametrize(
    ("membership", "files", "expected"),
    [
        ("", {}, math.inf),
        ("0::/", version_2(".", "max", 300), math.inf),
        ("0::/", version_2(".", 1000, 900, "anon 200\nfile 700\nactive_file 100\ninactive_file 500"), 700),
        ("0::/job/step", version_2("job", 1000, 400) | version_2("job/step", "max", 100), 600),
        ("0::/job/step", version_2("job", 1000, 400) | version_2("job/step", 300, 100), 200),
        ("0::/job", version_2("job", 1000, 400) | version_2("other", 10, 5), 600),
        ("0::/../outside", version_2(".", 1000, 400), math.inf),
        ("5:cpu:/x\n4:memory:/a:b\n0::/", version_1(".", 2**63 - 4096, 9) | version_1("a:b", 800, 100), 700),
        ("4:memory:/docker/1", version_1(".", 800, 700, "inactive_file 1\ntotal_inactive_file 300"), 400),
        ("0::/job/step", version_2("job", "max", 400) | {"job/memory.high": 900}, 500),
        ("0::/", version_2(".", 1000, 400) | {"memory.high": 700}, 300),
        ("0::/", version_2(".", 1000, 400) | {"memory.high": "max"}, 600),
        ("nonsense", version_2(".", 1000, "?", "inactive_file"), 1000),
    ],
)
def test_control_groups(tmp_path, membership, files, expected):
    for name, text in {**files, "membership": membership}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert system_memory.container_headroom(tmp_path, tmp_path / "membership") == expected


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
def test_a_limit_on_the_address_space():
    import resource

    before = resource.getrlimit(resource.RLIMIT_AS)
    resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + 10**8, before[1]))
    try:
        found = system_memory.headroom()
    finally:
        resource.setrlimit(resource.RLIMIT_AS, before)
    assert found == pytest.approx(1e8, rel=0.1)
