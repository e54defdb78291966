import pytest

from zmdcore import ZmdError
from zmdcore.model.units import format_duration, format_hz, parse_hz


@pytest.mark.parametrize(
    ("text", "hertz"),
    [
        ("433.92M", 433.92e6),
        ("2.4e6", 2.4e6),
        (" 25 kHz", 25e3),
        ("12,5k", 12.5e3),
        ("48,000", 48e3),
        ("−1G", -1e9),
        ("1.090.000.000", 1090e6),
        ("1 090 000 000", 1090e6),
        ("433,920M", 433.92e6),
        ("1,090.5 MHz", 1090.5e6),
    ],
)
def test_frequencies_as_people_type_them(text, hertz):
    assert parse_hz(text) == hertz
    assert parse_hz(format_hz(hertz)) == hertz


@pytest.mark.parametrize("text", ["", "nan", "1e999", "1.2.3M", "5 bananas"])
def test_what_is_no_frequency(text):
    with pytest.raises(ZmdError, match="Write it like"):
        parse_hz(text)


def test_durations():
    assert [format_duration(s) for s in (0.5, 42, 125, 7300)] == ["0.50 s", "42.0 s", "2 min 5 s", "2 h 1 min"]
