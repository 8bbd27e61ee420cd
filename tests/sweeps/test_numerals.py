import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sweeps.numerals import number_text, parse_number


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2+0.2i", 2 + 0.2j),
        ("2 + 0.2j", 2 + 0.2j),
        ("(2+0.2J)", 2 + 0.2j),
        ("2 + i0.2", 2 + 0.2j),
        ("2+0.2*I", 2 + 0.2j),
        ("0.2i+2", 2 + 0.2j),
        ("2(1+0.1i)", 2 + 0.2j),
        ("2 * (1 + 0.1i)", 2 + 0.2j),
        ("1.68(1+0.1i)", 1.68 + 0.168j),
        ("-2(1-0.1i)", -2 + 0.2j),
        ("−11.4 + 1.2i", -11.4 + 1.2j),
        ("1e−3", 0.001),
        ("1.5D-3", 0.0015),
        ("1.5d+2+2.D0i", 150 + 2j),
        ("2/3", 2 / 3),
        (" .5 ", 0.5),
        ("-i", -1j),
    ],
)
def test_written_forms_give_the_exact_number(text, value):
    assert parse_number(text) == value


@pytest.mark.parametrize(
    "text",
    [
        *("", "2+", "2 3", "1+2", "2i+3i", "2**3", "2(3", "1_000", "pi", "1/2i", "2 nm", "0x10"),
        *("1,5", "nan", "-inf", "1e999", "1/0", "__import__('os').getcwd()", True, None, [1]),
    ],
)
def test_anything_else_is_refused(text):
    with pytest.raises(ValueError, match=r"it must be|comma"):
        parse_number(text)


@settings(derandomize=True, database=None, deadline=None)
@given(st.complex_numbers(allow_nan=False, allow_infinity=False))
def test_printed_numbers_read_back_exactly(number):
    assert parse_number(number_text(number)) == number
