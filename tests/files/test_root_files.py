"""Files of roots are read with every digit, or refused with the line and the cause."""

import io
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bethe_mps as bm

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

ROOTS = [0.42 + 0.5j, 0.42 - 0.5j, -1.2e-5]
CSV = "re,im\n0.42,0.5\n0.42,-0.5\n-1.2e-5,0\n"


def npy(array):
    stream = io.BytesIO()
    np.save(stream, array)
    return stream.getvalue()


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("roots") / "roots"

    def read_content(content, **options):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return bm.read_roots(path, **options)

    return read_content


@pytest.mark.parametrize(
    "content",
    [
        "0.42+0.5j\n(0.42-0.5j)\n-1.2e-5",
        "0.42 + 0.5i\n\n0.42 − 0.5i  # its partner\n−1.2E−5\n",
        "0.42 +0.5im\n0.42 -0.5im\n-1.2e-5",
        "0.42+0.5i, 0.42-0.5i, -1.2e-5",
        "0.42 0.5\n0.42 -0.5\n-1.2e-5 0",
        "# Re(p)  Im(p)\n0.42\t0.5\n0.42\t-0.5\n-1.2e-5\t0",
        CSV,
        CSV.replace("\n", "\r\n").encode("utf-8-sig"),
        CSV.replace(",", "\t").encode("utf-16"),
        ("Racines à N = 12, Delta = 0.5\n,\n" + CSV).encode("cp1252"),
        CSV.replace(",", ";").replace(".", ","),
        "n,Im λ,Re λ\n1,0.5,0.42\n2,-0.5,0.42\n3,0,-1.2e-5",
        "(* roots *)\nroots = {0.42`20. + 0.5`20. I, 0.4\\\n2 - 0.5*I,\n -1.2``30*^-5};",
        "{x[1] -> Complex[0.42, 0.5], x[2] -> 0.42 - 0.5 I, x[3] -> -1.2*^-5}",
        " ( 0.42 , 0.5 )\n (4.2D-1,-0.5)\n (-1.2d-05,0.0)",
        "[ 0.42 +0.5j 0.42 -0.5j\n -1.2e-5+0.j ]",
        "[[0.42, 0.5], [0.42, -0.5], [-1.2e-5, 0]]",
        '["0.42+0.5j", "0.42-0.5j", -1.2e-5]',
        '{"N": 12, "roots": [{"re": 0.42, "im": 0.5}, {"im": -0.5, "re": 0.42}, {"re": -1.2e-5, "im": 0}]}',
        '{"imag": [0.5, -0.5, 0], "real": [0.42, 0.42, -1.2e-5]}',
        '// roots\n{"roots": ["0.42+0.5i", "0.42-0.5i", -1.2e-5]}',
        "Source:,a paper\n0.42,0.5\n0.42,-0.5\n-1.2e-5,0",
        "re,im,Remarks\n0.42,0.5,a pair\n0.42,-0.5,\n-1.2e-5,0,real",
        npy(ROOTS),
        npy([[root.real, root.imag] for root in ROOTS]),
    ],
)
def test_spellings(read, content):
    assert read(content) == ROOTS


@pytest.mark.parametrize(
    ("content", "cause", "options", "roots"),
    [
        ("0,42\n1,5", "line 1.*decimal_comma", {"decimal_comma": True}, [0.42, 1.5]),
        ("re;im\n1,234;0", "line 2.*decimal", {"decimal_comma": True}, [1.234]),
        ("1 0.3\n2 0.7", "line 1.*index", {"columns": 2}, [0.3, 0.7]),
        ("1,0.3,0.1\n2,0.7,0", "line 1.*index", {"columns": (2, 3)}, [0.3 + 0.1j, 0.7]),
        ("# two\n\n0.3, 0.7", "line 3.*ambiguous", {"columns": "all"}, [0.3, 0.7]),
        ("0.3 0.7", "imaginary", {"columns": (1, 2)}, [0.3 + 0.7j]),
        ("0.3 0.7\n0.1", "line 2 has 1", {"columns": "all"}, [0.3, 0.7, 0.1]),
        ("momentum,rapidity\n0.3,0.7", "line 1.*names", {"variable": "rapidities"}, [0.7]),
        ("abs,arg\n0.3,0.7\n0.4,0.1", "names", {"columns": "arg"}, [0.7, 0.1]),
        ("{{0.1, 0.2}, {0.3, 0.4}}", "set of roots", {"root_set": 2}, [0.3, 0.4]),
        ("# state 1\n0.1\n0.2\n# state 2\n0.3\n0.4", "line 5.*2 sets", {"root_set": 2}, [0.3, 0.4]),
        ("state,p\n1,0.1\n1,0.2\n2,0.3\n2,0.4", "line 4.*2 sets", {"root_set": 1}, [0.1, 0.2]),
    ],
)
def test_ambiguity_is_refused_until_settled(read, content, cause, options, roots):
    with pytest.raises(bm.InputError, match=cause):
        read(content)
    assert read(content, **options) == roots


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("O.42\n0.5", "line 1"),
        ("0.42x\n0.5", "line 1"),
        (b"\x960.42\n0.5", "line 1"),
        ("nan\n0.5", "line 1"),
        ("0.1\n#N/A\n0.5", "line 2"),
        ("0.1\noops\n0.5", "line 2"),
        ("0.1\n0.123-100", "line 2"),
        ("re,im\n0.1,\n0.2,0.3", "line 2.*empty"),
        ("re,im\n0,1,0,5\n0,2,0,3", "line 2"),
        ("0.1,0.2\nn/a,0.3", "line 2: cannot read"),
        ("p/pi\n0.5", "units"),
        ("rapidity\n0.5", "not momenta"),
        ("1e999999999", "line 1"),
        ("1e-999999999", "line 1"),
        ("{0.1,\n0.2,\noops}", "line 3"),
        ("{0.1, 0.2", "line 1"),
        ('{"roots": [0.1,\n', "line 2"),
        ("only a title", "no roots"),
        pytest.param("[" * 50_000, "deeply", id="deep list"),
        pytest.param('{"a":' * 50_000, "deeply", id="deep JSON"),
        pytest.param("1" * 4_000_001, "limit", id="too large"),
        pytest.param(npy(np.array([1.0, None])), "pickles", id="pickle"),
        pytest.param(npy(ROOTS)[:-3], "cut short", id="short array"),
    ],
)
def test_damage_is_refused(read, content, cause):
    with pytest.raises(bm.InputError, match=cause):
        read(content, variable="momenta")


@pytest.mark.parametrize(
    "form", ["0.1+{}i", "re,im\n0.1,{}", '{{"re": [0.1], "im": [{}]}}', "{{0.1 + {}`90 I}}"]
)
def test_every_digit_is_kept(read, form):
    (root,) = read(form.format("0.5" + "0" * 5000 + "7"))
    with mpmath.workdps(5100):
        assert abs((root.imag - 0.5) * mpmath.mpf(10) ** 5002 - 7) < 1e-6
        assert abs(root.real * 10 - 1) < mpmath.mpf(10) ** -5000


def test_a_deviation_written_apart_is_kept(read):
    (root,) = read("0.5i + 1e-40i")
    assert float(
        (Fraction(int(root.imag.man), 2 ** -int(root.imag.exp)) - Fraction(1, 2)) * 10**40
    ) == pytest.approx(1)


@settings(derandomize=True, max_examples=40, deadline=None)
@given(
    st.lists(st.complex_numbers(allow_nan=False, allow_infinity=False), min_size=1, max_size=4),
    st.sampled_from(",;\t "),
    st.sampled_from(["{!r}", "{:.18e}"]),
)
def test_doubles_come_back_exactly(read, roots, separator, form):
    rows = [("real", "imag"), *((form.format(root.real), form.format(root.imag)) for root in roots)]
    assert read("\n".join(map(separator.join, rows))) == roots
