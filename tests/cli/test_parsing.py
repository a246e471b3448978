from contextlib import suppress
from math import pi

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bethe_mps import InputError
from bethe_mps.cli import parsing


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-1.5", -1.5), ("−1.5", -1.5), ("+.5", 0.5), ("007", 7), ("1E-3", 1e-3), ("-3/2", -1.5), ("pi", pi),
        ("-2pi/3", -2 * pi / 3), ("2*π/3", 2 * pi / 3), ("0.4+0.5i", 0.4 + 0.5j), ("(1-2j)", 1 - 2j),
        ("-i/2", -0.5j), ("0.4 + 0.5 I", 0.4 + 0.5j), ("pi-1e-3i", pi - 1e-3j), ("(1+i)/2", 0.5 + 0.5j),
    ],
)  # fmt: skip
def test_number(text, value):
    assert parsing.number(text, "--x") == value


@pytest.mark.parametrize(
    "text",
    [
        "",
        "nan",
        "inf",
        "1e999",
        "1/0",
        "1,5",
        "1.2.3",
        "2**3",
        "1 2",
        "pi2",
        "()",
        "x",
        "1/2pi",
        "1/2i",
        "1/2 pi",
    ],
)
def test_unreadable_number_is_refused(text):
    with pytest.raises(InputError, match="--x: cannot read"):
        parsing.number(text, "--x")


@settings(derandomize=True, deadline=None)
@given(st.lists(st.complex_numbers(allow_nan=False, allow_infinity=False), min_size=1, max_size=4))
def test_lists_printed_by_python_read_back_exactly(values):
    for text in (repr(values), " ".join(map(repr, values))):
        assert [parsing.number(item, "--x") for item in parsing.items(text, "--x")] == values


@settings(derandomize=True, deadline=None, max_examples=300)
@given(st.text("0123456789.e+-*/()pij ", max_size=12))
def test_any_text_gives_a_number_or_a_refusal(text):
    with suppress(InputError):
        assert isinstance(parsing.number(text, "--x"), complex)


@pytest.mark.parametrize(
    ("text", "entries"),
    [
        ("-1 -2 3", ["-1", "-2", "3"]),
        ("-1, -2,3,", ["-1", "-2", "3"]),
        ("[1, 2]", ["1", "2"]),
        ("1 + 2i 1 - 2i", ["1+2i", "1-2i"]),
        ("pi / 2, 1", ["pi/2", "1"]),
    ],
)
def test_items(text, entries):
    assert parsing.items(text, "--x") == entries


@pytest.mark.parametrize("text", ["", "1,,2", "0,5 1,5", "1 -2, 3"])
def test_ambiguous_list_is_refused(text):
    with pytest.raises(InputError, match="all by commas or all by spaces"):
        parsing.items(text, "--x")


def test_a_list_runs_to_the_next_option():
    words = ["solve", "--momenta", "-pi/2", "-.5", "-i", "-N", "8", "--rapidities=1", "-2", "--delta", "-1"]
    joined = ["solve", "--momenta=-pi/2 -.5 -i", "-N", "8", "--rapidities=1 -2", "--delta", "-1"]
    assert parsing.gather_lists(words) == joined


@pytest.mark.parametrize("text", ["0.4 +- 0.5i", "0.4 +-0.5i", "0.4+- 0.5i"])
def test_plus_or_minus_is_not_read_as_one_sign(text):
    with pytest.raises(InputError, match="both roots"):
        parsing.items(text, "--momenta")
