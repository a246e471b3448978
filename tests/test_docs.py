"""Run every Python block and `bethe-mps` line of the manual, and every example, as a reader would."""

import re
import runpy
import shlex
from pathlib import Path

import pytest
from matplotlib import pyplot

import bethe_mps as bm
from bethe_mps.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
TUTORIAL = ROOT / "docs" / "tutorial.md"
NOISY = ROOT / "examples" / "noisy_circuit.py"
EXAMPLES = sorted(set((ROOT / "examples").glob("*.py")) - {NOISY})
FENCE = re.compile(
    r"^(?P<indent> *)```(?P<language>\w*)\n(?P<body>.*?)^(?P=indent)```", re.MULTILINE | re.DOTALL
)


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def commands(block):
    for line in block.replace("\\\n", " ").splitlines():
        if re.match(r"(\$ )?bethe-mps ", line):
            yield shlex.split(line.removeprefix("$ "), comments=True)[1:]


def run_page(page):
    """Run the blocks in order, in one namespace, and return how many programs and commands ran."""
    text = page.read_text(encoding="utf-8")
    namespace = {"__name__": "__main__"}
    n_run = 0
    for fence in FENCE.finditer(text):
        body = re.sub(f"(?m)^{fence['indent']}", "", fence["body"])
        if fence["language"] in ("python", "py"):
            # Blank lines make a traceback point at the right line of the page.
            exec(compile("\n" * text.count("\n", 0, fence.start("body")) + body, page, "exec"), namespace)
            n_run += 1
            continue
        for arguments in commands(body):
            assert main(arguments) == 0, f"bethe-mps {shlex.join(arguments)}"
            n_run += 1
    return n_run


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    pyplot.close("all")


@pytest.mark.parametrize("page", [page for page in PAGES if page != TUTORIAL], ids=name_of)
def test_page_runs(page):
    assert run_page(page) >= page.read_text(encoding="utf-8").count("```python")


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    prose = re.sub(r"`[^`\n]*`", "", FENCE.sub("", page.read_text(encoding="utf-8")))
    targets = re.findall(r"\]\((?!https?:)([^)#\s]+)(?:#[^)]*)?\)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_tutorial_prints_and_draws_what_it_shows(capsys):
    assert run_page(TUTORIAL) >= TUTORIAL.read_text(encoding="utf-8").count("```python")
    printed, text = capsys.readouterr().out, TUTORIAL.read_text(encoding="utf-8")
    shown = [fence["body"] for fence in FENCE.finditer(text) if fence["language"] == "text"]
    pictures = re.findall(r"\]\(figures/(.*?)\)", text)
    assert shown
    assert pictures
    assert [output for output in shown if output not in printed] == []
    assert [name for name in pictures if not Path(name).exists()] == []


def test_reference_lists_every_top_level_name():
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES if page.parent.name == "reference")
    assert set(re.findall(r"(?m)^::: bethe_mps\.(\w+)$", text)) >= {*dir(bm), "checks"}


@pytest.mark.parametrize("script", EXAMPLES, ids=lambda script: script.name)
def test_example_runs(script, capsys, monkeypatch):
    monkeypatch.setattr("sys.argv", [str(script)])
    runpy.run_path(str(script), run_name="__main__")
    assert capsys.readouterr().out


def test_under_noise_the_approximate_circuit_gives_the_better_energy(monkeypatch):
    monkeypatch.setattr("sys.argv", [str(NOISY), "150"])
    example = runpy.run_path(str(NOISY), run_name="__main__")
    exact, approximate = example["energies"].values()
    true = example["state"].energy
    assert abs(exact.value - true) - abs(approximate.value - true) > exact.error + approximate.error


@pytest.mark.parametrize(
    ("page", "error"),
    [
        ("```python\nx = 0\n```\n- item\n  ```python\n  1 / x\n  ```\n", ZeroDivisionError),
        ("```console\n$ bethe-mps solve \\\n  --no-such-option\n```\n", AssertionError),
    ],
)
def test_a_broken_page_is_noticed(page, error, tmp_path):
    (tmp_path / "page.md").write_text(page)
    with pytest.raises(error):
        run_page(tmp_path / "page.md")
