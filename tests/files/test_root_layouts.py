"""No root is lost or changed in silence, whatever the layout, and hostile files are refused cheaply."""

import io
import subprocess
import sys
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

import bethe_mps as bm
from bethe_mps.cli import main

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

REAL = [-0.31, 0.27, 0.9]
PAIR = [0.6 + 0.25j, 0.6 - 0.25j, -1.5]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("layouts") / "roots"

    def read_content(content, **options):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return bm.read_roots(path, **options)

    return read_content


@pytest.mark.parametrize(
    ("content", "roots"),
    [
        ("-0.31 (the lowest root)\n0.27\n0.9", REAL),
        ("rapidities: −0.31,\n0.27, 0.9", REAL),
        ("λ_1 = -0.31\nλ_2 = 0.27\nλ_3 = 0.9", REAL),
        ("---\nrapidities:\n  - -0.31\n  - 0.27\n  - 0.9", REAL),
        ("N: 8\nroots: [-0.31, 0.27, 0.9]", REAL),
        ("Source: [3]\n- 0.31\n0.27\n0.9", REAL),
        ("********\nTable 2.1: N = 8, Delta = 0.5\n********\n-0.31\n0.27\n0.9", REAL),
        ("roots: 3\n-0.31\n0.27\n0.9", REAL),
        ("# p u\n# twist = 0.1\n2.1 -0.31\n1.1 0.27\n0.4 0.9", REAL),
        ("Results\n# columns: p u\n2.1 -0.31\n1.1 0.27\n0.4 0.9", REAL),
        ("p,u,note\n2.1,-0.31,\n1.1,0.27,\n0.4,0.9,", REAL),
        (r"{{Subscript[\[Mu], 1] -> -0.31, Subscript[\[Mu], 2] -> 0.27, \[Mu][3] -> 0.9}}", REAL),
        ("{{u1 -> -0.31, u2 -> 0.27}}", REAL[:2]),
        ("re,im,note\n0.6,0.25,n=2\n0.6,-0.25,n=2\n-1.5,0,", PAIR),
        ("0.6 +- 0.25i\n-1.5", PAIR),
        ("0.6 +/- 0.25i, -1.5", PAIR),
        ("0.6 + 0.25i\n0.6 + -0.25i\n-1.5", PAIR),
        ("re,im\n0.6,±0.25\n-1.5,0", PAIR),
        ("\\hline\n$0.6 \\pm 0.25\\,\\mathrm{i}$ \\\\\n$-15 \\times 10^{-1}$ \\\\ \\hline", PAIR),
        ("∓0.27 + 1i", [-0.27 + 1j, 0.27 + 1j]),
        ("z = [0.6 0.25; 0.6 -0.25; -1.5 0];", PAIR),
        ("Complex{Float64}[0.6 + 0.25im, 0.6 - 0.25im, -1.5 + 0.0im]", PAIR),
    ],
)
def test_layouts(read, content, roots):
    assert read(content, variable="rapidities") == roots


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("-0.31 is the real root\n0.27", "line 1"),
        ("0.31 (twice)\n0.27", "line 1"),
        ("first root -0.31\n0.27", "line 1"),
        ("λ = 0.31\n0.27", "line 1"),
        ("found 0.31 0.4 earlier\n[0.27]", "line 1"),
        ("roots:\n- 0.31\n- 0.27", "line 2.*bullets"),
        ("0.1\n- -0.31", "line 2"),
        ("0.31 ± 0.01\n0.27", "line 1.*error bar"),
        ("±0.3 ± 0.5i", "line 1.*several"),
        ("energy\n-3.5", "line 1.*other than roots"),
        ("qn = [1, 2]", "line 1.*other than roots"),
        ('{"M": 2, "quantumNumbers": [1, 2]}', "other than roots"),
        ('{"N": 8}', "other than roots"),
        ("{Delta -> 0.5, x -> 0.3}", "Delta"),
        ("{0.4 x -> 0.5, x -> 0.3}", "line 1"),
        ("{{x1 -> 0.3, x2 -> 0.4}, {x1 -> 0.3, x2 -> -0.4}}", "root_set"),
        ("k1 = 0.1, k2 = 0.2\n0.3", "line 1"),
        ('{"re": [0.1], "im": 0.5}', "'im' is no list"),
        pytest.param("0.5\n" * 20_000 + "1e-19000", "19000 digits", id="digits in all"),
        ("[0.1;; 0.2]", "empty"),
        pytest.param("[" + '{"re": 0.5},' * 100 + '{"re": 0.5, "im": 1}]', "empty", id="late key"),
    ],
)
def test_what_could_lose_a_root_is_refused(read, content, cause):
    with pytest.raises(bm.InputError, match=cause):
        read(content)


@pytest.mark.parametrize("mark", ["******", "?", "...", "-", "—", "#WERT!", "NaN+NaNi", "-1.#IND", "missing"])
@pytest.mark.parametrize("line", [1, 2, 3])
def test_a_placeholder_is_refused_on_any_line(read, mark, line):
    rows = ["0.1", "0.2"]
    rows.insert(line - 1, mark)
    with pytest.raises(bm.InputError, match=f"line {line}"):
        read("\n".join(rows))


@pytest.mark.parametrize(
    ("content", "doubt", "roots"),
    [
        ("0,1\n0.6,0.25\n0.6,-0.25\n-1.5,0.0", "line 1.*pandas", PAIR),
        ("2\n0.1\n0.2", "line 1.*count", [2, 0.1, 0.2]),
        ("0.1 0.2\n0.3 0.4", "conjugate", [0.1 + 0.2j, 0.3 + 0.4j]),
        ("k = 0.7\n0.3\n0.4", "line 1.*title", [0.3, 0.4]),
        ("seen near 0.7 too\n0.3", "line 1.*title", [0.3]),
        ("0.3\n=====\n0.4", "line 2", [0.3, 0.4]),
        ('0.3\n""\n0.4', "line 2", [0.3, 0.4]),
        ("0.6+0.25j\n0.6+-0.25j\n-1.5", "line 2.*minus", PAIR),
        ("0.6+-0.25j\n-1.5", "line 1.*both", PAIR),
        ('{"data": [0.3]}', "'data'", [0.3]),
        ("[0.4 0.5\n0.4 -0.5]", "two columns", [0.4, 0.5, 0.4, -0.5]),
        ("u = [0.3]", "suggests rapidities", [0.3]),
    ],
)
def test_a_doubtful_reading_warns(read, content, doubt, roots):
    with pytest.warns(UserWarning, match=doubt):
        assert read(content, variable="momenta") == roots


def _each(form, separator="\n", frame="{}"):
    def write(roots):
        cells = (form.format(n=n, re=z.real, im=z.imag) for n, z in enumerate(roots, 1))
        return frame.format(separator.join(cells))

    return write


NUMBER = "{re}{im:+}i"
LAYOUTS = [
    _each(NUMBER),
    _each(NUMBER + " (root)"),
    _each(NUMBER + " # root {n}", "\n\n"),
    _each("$" + NUMBER + r"$ \\"),
    _each("k_{n} = " + NUMBER),
    _each(NUMBER, ",\n", "momenta = {}"),
    _each(NUMBER, "; ", "k = [{}];"),
    _each("{re} + {im}im", ", ", "ComplexF64[{}]"),
    _each("k[{n}] -> Complex[{re}, {im}]", ",\n", "{{{{{}}}}}"),
    _each("({re},{im})"),
    _each("{re},{im},I={n}", frame="re,im,note\n{}"),
    _each("{n};{im};{re}", frame="n;Im k;Re k\n{}"),
    _each("{im} {re}", frame="# im re\n# Delta = 0.5\n{}"),
    _each("{re} | {im}", frame="re | im\n---|---\n{}"),
]
PARTS = st.floats(-50, 50).map(lambda value: round(value, 9))


@settings(derandomize=True, max_examples=150, deadline=None)
@given(
    st.lists(st.builds(complex, PARTS, PARTS), min_size=2, max_size=5),
    st.sampled_from(LAYOUTS),
    st.sampled_from(
        ["", "Bethe roots for N = 9, Delta = -0.5\n", "# 0.1 0.2\n\n", "Table 3 of the paper\n=======\n"]
    ),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_known_roots_come_back_from_any_layout(read, roots, layout, title, ending, encoding):
    content = (title + layout(roots) + "\n").replace("\n", ending)
    assert read(content.encode(encoding), variable="momenta") == roots


def test_other_formats_are_named(read):
    archive, matrix, sheet = io.BytesIO(), io.BytesIO(), io.BytesIO()
    np.savez(archive, roots=REAL)
    savemat(matrix, {"roots": REAL})
    with zipfile.ZipFile(sheet, "w") as parts:
        parts.writestr("xl/workbook.xml", "<workbook/>")
    for stream, advice in (
        (archive, "npz.*numpy.save"),
        (matrix, "MATLAB.*writematrix"),
        (sheet, "xlsx.*CSV"),
    ):
        with pytest.raises(bm.InputError, match=advice):
            read(stream.getvalue())


def test_the_command_line_says_what_it_read(tmp_path, capsys):
    path = tmp_path / "r.csv"
    path.write_text("# N = 6\n0.3,0.1\n0.9,0.2\n")
    chain = ["-N", "6", "--delta", "0.5"]
    assert main(["solve", *chain, "--roots-are", "momenta", "--roots", str(path)]) == 0
    out, err = capsys.readouterr()
    assert "2 from lines 2 to 3, columns 1 (real) and 2 (imaginary)" in out
    assert err.startswith("warning: ")


CAPPED = """
import pathlib, resource, sys
import psutil
from bethe_mps import InputError, read_roots

resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + 300_000_000,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
path = pathlib.Path(sys.argv[1])
for start, unit, count in [
    ("", "0.5\\n", 300_000), ("", "1,", 300_000), ("", "[", 10**6), ('{"a":', "[", 10**5),
    ('{"a":[', "[],", 300_000), ("1e", "9", 10**5), ("0.", "7", 10**6), ("", "(* ", 10**4),
    ("1", "+1", 10**5), ("a ", "1.", 10**5), ("{", "x", 10**6), ("1", '"', 10**6),
]:
    path.write_text(start + unit * count)
    try:
        read_roots(path)
    except InputError:
        continue
    sys.exit(f"{start}{unit} was read")
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
def test_hostile_files_are_refused_under_a_memory_cap(tmp_path):
    result = subprocess.run([sys.executable, "-c", CAPPED, tmp_path / "r"], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
