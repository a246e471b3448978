"""The wheel holds the whole package, and works away from the checkout."""

import json
import math
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import bethe_mps

ROOT = Path(__file__).parents[1]

# Runs the wheel's own entry point, having made sure that no other installation stands in for it.
LAUNCHER = """
import sys
from importlib.metadata import distributions

import bethe_mps

assert bethe_mps.__file__.startswith(sys.argv[1]), bethe_mps.__file__
(distribution,) = distributions(path=[sys.argv[1]])
sys.exit(distribution.entry_points["bethe-mps"].load()(sys.argv[2:]))
"""


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    source = tmp_path_factory.mktemp("source")
    shutil.copytree(ROOT / "bethe_mps", source / "bethe_mps", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    subprocess.run([sys.executable, "-m", "build", "--wheel", "--no-isolation"], cwd=source, check=True)
    (path,) = (source / "dist").glob("*.whl")
    with zipfile.ZipFile(path) as archive:
        yield archive


def test_wheel_holds_every_module_and_nothing_else(wheel):
    modules = {path.relative_to(ROOT).as_posix() for path in (ROOT / "bethe_mps").rglob("*.py")}
    metadata = f"bethe_mps-{bethe_mps.__version__}.dist-info/"
    packed = {name for name in wheel.namelist() if not name.startswith(metadata)}
    assert packed == modules | {"bethe_mps/py.typed"}


def test_wheel_runs_outside_the_checkout(wheel, tmp_path):
    site = tmp_path / "site"
    wheel.extractall(site)
    arguments = ["correlate", "--sites", "4", "--magnons", "2", "--delta", "0.5", "--output", "zz.json"]
    environment = os.environ | {"PYTHONPATH": str(site)}
    subprocess.run(
        [sys.executable, "-c", LAUNCHER, site, *arguments], cwd=tmp_path, env=environment, check=True
    )
    result = json.loads((tmp_path / "zz.json").read_text())
    # E = −2 (Δ + √(Δ² + 8)), and ⟨Z_0 Z_1⟩ = (dE/dΔ) / N.
    assert result["energy"] == pytest.approx(-2 * (0.5 + math.sqrt(8.25)), abs=1e-12)
    assert result["table"]["correlation"][1] == pytest.approx(-(1 + 0.5 / math.sqrt(8.25)) / 2, abs=1e-12)
