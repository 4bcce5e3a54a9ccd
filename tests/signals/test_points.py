import pickle
import random
import struct
from decimal import Decimal

import pytest

from treadle.signals import Point, Table


def register(**keys):
    return Point(Table.HOLDING_REGISTER, 0, **keys)


@pytest.mark.parametrize(
    ("keys", "cells", "value"),
    [
        ({}, (65535,), 65535),
        ({"type": "int16"}, (0xFFFE,), -2),
        ({"order": "BADC"}, (0x3412,), 0x1234),
        ({"order": "CDAB"}, (0x1234,), 0x1234),
        ({"type": "uint32"}, (0x1122, 0x3344), 0x11223344),
        ({"type": "uint32", "order": "CDAB"}, (0x3344, 0x1122), 0x11223344),
        ({"type": "uint32", "order": "BADC"}, (0x2211, 0x4433), 0x11223344),
        ({"type": "uint32", "order": "DCBA"}, (0x4433, 0x2211), 0x11223344),
        ({"type": "int32"}, (0xFFFF, 0xFFFE), -2),
        ({"type": "float32"}, (0x4148, 0x0000), 12.5),
        ({"scale": 0.5, "offset": -10}, (100,), 40),
    ],
)
def test_numbers_both_ways(keys, cells, value):
    point = register(number=True, **keys)
    assert (point.decode(cells), point.encode(value)) == (value, cells)


@pytest.mark.parametrize(
    ("scale", "offset"), [("0.1", "0"), ("0.1", "-1500"), ("-0.01", "0.3"), ("0.6", "0"), ("1e-7", "-273.15")]
)
def test_scaling_is_exact_in_decimals(scale, offset):
    point = register(number=True, scale=float(scale), offset=float(offset))
    for raw in (*range(100), *random.Random(1).sample(range(65536), 500)):
        value = float(raw * Decimal(scale) + Decimal(offset))
        assert (point.decode([raw]), point.encode(value)) == (value, (raw,))


def test_a_value_between_two_counts_goes_to_the_even_one():
    point = register(number=True, scale=0.1)
    assert [point.encode(value) for value in (0.15, 0.25, 0.35)] == [(2,), (2,), (4,)]


def test_a_float32_reads_as_its_shortest_decimal():
    point = register(number=True, type="float32", valid=(0.0, 0.1))
    assert point.decode(point.encode(0.1)) == 0.1  # as a double, it is past the valid limit
    scaled = register(number=True, type="float32", scale=0.1)
    assert scaled.decode(struct.unpack(">2H", struct.pack(">f", 0.7))) == 0.07


def test_any_float32_is_unknown_or_keeps_its_bits():
    point, draw = register(number=True, type="float32"), random.Random(2)
    extremes = [(0x7F7F, 0xFFFF), (0xFF7F, 0xFFFF), (0, 1), (0x7F80, 0), (0xFFFF, 0xFFFF)]
    for cells in extremes + [(draw.getrandbits(16), draw.getrandbits(16)) for _ in range(2000)]:
        value = point.decode(cells)
        assert value is None if cells[0] & 0x7F80 == 0x7F80 else point.encode(value) == cells


def test_zero_is_raw_0_at_a_negative_scale():
    assert register(number=True, type="float32", scale=-2).encode(0.0) == (0, 0)


@pytest.mark.parametrize(
    ("keys", "values"),
    [
        ({"on": 1, "off": 2}, [None, True, False, None]),
        ({"on": 1, "off": 2, "invert": True}, [None, False, True, None]),
        ({"on": 2, "off": 0}, [False, None, True, None]),
        ({"off": 2}, [None, True, False, None]),
        ({"off": 2, "invert": True}, [None, False, True, None]),
        ({"on": 2}, [False, False, True, False]),
        ({"off": 0}, [False, True, True, True]),
    ],
)
def test_a_word_that_names_neither_state_is_unknown(keys, values):
    assert [register(**keys).decode([word]) for word in (0, 1, 2, 0xFFFF)] == values


def test_a_bad_number_is_unknown():
    assert register(number=True, type="float32").decode((0x7FC0, 0)) is None
    assert register(number=True, valid=(3800, 20500)).decode((0,)) is None


def test_a_value_that_does_not_fit_is_refused():
    with pytest.raises(ValueError, match="does not fit uint16"):
        register(number=True).encode(-1)


def test_switches():
    assert [register(bit=2).decode([word]) for word in (0b100, 0b011)] == [True, False]
    assert [register(bit=2, invert=True).encode(value) for value in (True, False)] == [(0,), (4,)]
    assert [register(on=2, off=1).encode(value) for value in (True, False)] == [(2,), (1,)]


def test_a_point_that_has_been_used_can_be_pickled():
    point = register(number=True, scale=0.1)
    assert point.decode((7,)) == pickle.loads(pickle.dumps(point)).decode((7,)) == 0.7
