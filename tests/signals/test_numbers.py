"""Every type of number, masks and ranges, from an I/O map's entry to cells and back."""

import pytest

from treadle.config.model.points import IoEntry
from treadle.simulation.registers import cells_for


def point(number=True, **keys):
    return IoEntry(holding_register=0, **keys).point(number=number)


@pytest.mark.parametrize(
    ("keys", "cells", "value"),
    [
        ({"type": "uint64"}, (0, 1, 2, 3), 2**32 + 2 * 2**16 + 3),
        ({"type": "uint64", "order": "CDAB"}, (3, 2, 1, 0), 2**32 + 2 * 2**16 + 3),
        ({"type": "int64", "order": "DCBA", "scale": 0.001}, (0xFEFF, 0xFFFF, 0xFFFF, 0xFFFF), -0.002),
        ({"type": "float64"}, (0x3FB9, 0x9999, 0x9999, 0x999A), 0.1),
        ({"type": "float64", "order": "BADC"}, (0xF03F, 0, 0, 0), 1),
        ({"type": "bcd16", "scale": 0.1}, (0x0215,), 21.5),
        ({"type": "bcd32", "order": "CDAB"}, (0x5678, 0x1234), 12345678),
        ({"mask": 0xFF00}, (0xFE00,), 254),
        ({"mask": 0xFF00, "type": "int16"}, (0xFE00,), -2),
        ({"mask": 0x0FF0, "type": "bcd16"}, (0x0590,), 59),
        ({"raw": [4000, 20000], "range": [0, 16]}, (4700,), 0.7),
        ({"raw": [0, 27648], "range": [0, 10]}, (27648,), 10),
        ({"raw": [6554, 32767], "range": [150, -50]}, (32767,), -50),
        ({"raw": [6554, 32767], "range": [150, -50]}, (6554,), 150),
    ],
)
def test_a_number_is_exact_both_ways(keys, cells, value):
    assert (point(**keys).decode(cells), point(**keys).encode(value)) == (value, cells)


def test_a_mask_leaves_the_other_bits_out():
    assert point(mask=0x00F0).decode([0xAB5D]) == 5
    enabled = point(False, mask=0x6F, on=0x27)
    assert [enabled.decode([word]) for word in (0x0637, 0x0633)] == [True, False]
    assert [point(False, mask=0x30).decode([word]) for word in (0x10, 0xCF)] == [True, False]


def test_a_digit_over_nine_is_unknown():
    assert point(type="bcd16").decode([0x12A4]) is None


@pytest.mark.parametrize(
    ("keys", "value", "end"),
    [
        ({"type": "bcd16"}, 10000, 0x9999),
        ({"type": "bcd16"}, -1, 0),
        ({"mask": 0x0F00}, 16, 0x0F00),
        ({"mask": 0x00FF, "type": "int16"}, 128, 0x7F),
    ],
)
def test_an_output_that_does_not_fit_is_refused_and_a_simulated_sensor_reads_its_end(keys, value, end):
    with pytest.raises(ValueError, match="does not fit"):
        point(**keys).encode(value)
    assert cells_for(point(**keys), value) == (end,)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"raw": [0, 1]}, "go together"),
        ({"raw": [0, 1], "range": [0, 1], "scale": 2}, "remove 'scale'"),
        ({"raw": [1, 1], "range": [0, 1]}, "make them differ"),
        ({"mask": 0x0101}, "not neighbours"),
        ({"mask": 0xFF, "type": "int32"}, "16-bit type"),
        ({"mask": 0xFF, "bit": 1, "number": False}, "no 'bit'"),
        ({"mask": 0xF0, "on": 1, "number": False}, "outside the mask"),
    ],
)
def test_what_makes_no_sense_is_refused(keys, cause):
    with pytest.raises(ValueError, match=cause):
        point(**keys)


def test_a_count_beyond_a_double_is_rounded_once():
    count = 2**53 + 3
    cells = [count >> shift & 0xFFFF for shift in (48, 32, 16, 0)]
    assert point(type="uint64", scale=0.1).decode(cells) == count / 10 != float(count) / 10
