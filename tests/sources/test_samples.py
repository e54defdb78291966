from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from zmdcore.sources.samples import COMMON_FORMATS, Selection, StreamDecoder, parse_format


def decoder(name):
    sample_format = parse_format(name)
    return StreamDecoder(sample_format, Selection(0, sample_format.is_complex))


@pytest.mark.parametrize(
    ("name", "data", "wanted"),
    [
        ("cu8", b"\x00\xff", (-127.5 + 127.5j) / 128),
        ("complex16s", b"\x80\x40", -1 + 0.5j),
        ("CS16", b"\x00\x40\x00\xc0", 0.5 - 0.5j),
        ("ci16_be", b"\x40\x00\xc0\x00", 0.5 - 0.5j),
        ("cs32", b"\0\0\0\x40\0\0\0\x80", 0.5 - 1j),
        ("ru32_le", b"\x01\0\0\x80", 1.5 / 2**31),
        ("rf64_be", b"\x3f\xd0" + bytes(6), 0.25),
    ],
)
def test_full_scale_is_one(name, data, wanted):
    assert decoder(name).feed(data).tolist() == [pytest.approx(wanted, abs=0, rel=1e-6)]


@given(st.sampled_from([*COMMON_FORMATS, "cu16_be"]), st.binary(max_size=200), st.lists(st.integers(0, 200)))
def test_any_chunking_gives_the_same_samples(name, data, cuts):
    whole, in_pieces = decoder(name).feed(data), decoder(name)
    pieces = [in_pieces.feed(data[start:stop]) for start, stop in pairwise([0, *sorted(cuts), 200])]
    assert len(whole) == len(data) // parse_format(name).sample_bytes
    assert np.concatenate(pieces).tobytes() == whole.tobytes()
