"""A saved kernel is used only if nothing in it has changed, and a damaged one is replaced."""

import gc
import importlib
import os
import subprocess
import sys

import pytest

from bethe_mps.runtime import progress

HEAD = "from bethe_mps.runtime.jit import compiled, inlined\n"
SOURCES = {
    "__init__": "",
    "constants": "SHIFT = 1\n",
    "unrelated": "def helper(): return 1\n",
    "inner": HEAD + "from .constants import SHIFT\n@inlined\ndef shift(x): return x + SHIFT\n",
    "middle": HEAD + "from . import inner\n@inlined\ndef double(x): return 2 * inner.shift(x)\n",
    "outer": HEAD
    + "from .middle import double\nfrom .unrelated import helper\n"
    + "@compiled\ndef kernel(x): return double(x)\n",
}


@pytest.fixture
def package(tmp_path, monkeypatch):
    (tmp_path / "kernels").mkdir()
    for name, source in SOURCES.items():
        (tmp_path / "kernels" / f"{name}.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr("numba.core.config.CACHE_DIR", "")
    return tmp_path / "kernels"


def run():
    """The kernel's value at 10 after a fresh import, and whether it came from the cache."""
    try:
        kernel = importlib.import_module("kernels.outer").kernel
        return kernel(10), bool(kernel.stats.cache_hits)
    finally:
        for name in [name for name in sys.modules if name.partition(".")[0] == "kernels"]:
            del sys.modules[name]


def test_only_what_a_kernel_contains_makes_it_compile_again(package):
    assert run() == (22, False)
    (package / "unrelated.py").write_text("def helper(): return 2\n")
    os.utime(package / "outer.py", (1, 1))
    assert run() == (22, True)
    (package / "inner.py").write_text(SOURCES["inner"].replace("x + ", "x - "))
    assert run() == (18, False)
    (package / "constants.py").write_text("SHIFT = 3\n")
    assert run() == (14, False)
    assert run() == (14, True)


@pytest.mark.parametrize(
    ("pattern", "damage"),
    [
        ("*.nbi", lambda data: b""),
        ("*.nbi", lambda data: data[:-9]),
        ("*.nbc", lambda data: data.replace(b"ELF", b"elf")[:-1] + b"?"),
        ("*.nbc", lambda data: data.replace(b"kernel", b"colonl")),
    ],
)
def test_damaged_files_are_replaced(package, pattern, damage):
    run()
    (file,) = package.rglob(pattern)
    file.write_bytes(damage(file.read_bytes()))
    assert [run(), run()] == [(22, False), (22, True)]


def test_intrinsics_compile_although_the_user_has_switched_numba_off():
    script = """
import numba
from bethe_mps.contraction.sparse.work_queue import counters, increment
from bethe_mps.runtime.jit import compiled
kernel = compiled(lambda array: increment(array, 0) + increment(array, 0) + array.sum())
print(kernel(counters()), type(numba.njit(lambda: 0)).__name__)
"""
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    result = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True)
    assert (result.stdout, result.stderr) == ("3 function\n", "")


def test_the_listener_hears_of_one_compilation_and_of_none_from_the_cache(package):
    heard = []
    with progress.listen(lambda *report: heard.append(report), compiling=heard.append):
        assert run() == (22, False)
        assert heard == [True, False]
        assert run() == (22, True)
    assert heard == [True, False]
    assert gc.isenabled()
