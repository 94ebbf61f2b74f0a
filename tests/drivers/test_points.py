import math
import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st

from chillerd_drivers import DataType, Order, Point, Table, parse_register

RAW = {
    DataType.UINT16: st.integers(0, 2**16 - 1),
    DataType.INT16: st.integers(-(2**15), 2**15 - 1),
    DataType.UINT32: st.integers(0, 2**32 - 1),
    DataType.INT32: st.integers(-(2**31), 2**31 - 1),
    DataType.FLOAT32: st.floats(width=32, allow_nan=False, allow_infinity=False),
    DataType.FLOAT64: st.floats(allow_nan=False, allow_infinity=False),
}


def holding(kind="uint16", order="ABCD", **keys):
    return Point(Table.HOLDING, 0, DataType(kind), Order(order), **keys)


@pytest.mark.parametrize("order", Order)
@pytest.mark.parametrize("kind", DataType)
@given(data=st.data())
def test_what_is_encoded_decodes_to_itself(kind, order, data):
    point, value = holding(kind, order, command=True), data.draw(RAW[kind])
    assert point.decode(point.encode(value)) == value
    assert len(point.encode(value)) == point.width


# The ABCD and CDAB words are those that mbpoll (libmodbus) writes; test_peers.py checks that live.
@pytest.mark.parametrize(
    ("kind", "order", "value", "words"),
    [
        ("float32", "ABCD", 5717.25, "45B2 AA00"),
        ("float32", "CDAB", 5717.25, "AA00 45B2"),
        ("float32", "BADC", 5717.25, "B245 00AA"),
        ("float32", "DCBA", 5717.25, "00AA B245"),
        ("int32", "ABCD", -123456, "FFFE 1DC0"),
        ("int32", "CDAB", -123456, "1DC0 FFFE"),
        ("uint32", "CDAB", 305419896, "5678 1234"),
        ("uint16", "ABCD", 4660, "1234"),
        ("uint16", "BADC", 4660, "3412"),
        ("int16", "ABCD", -2, "FFFE"),
        ("float64", "ABCD", 1234.5678, "4093 4A45 6D5C FAAD"),
        ("float64", "CDAB", 1234.5678, "FAAD 6D5C 4A45 4093"),
    ],
)
def test_words_match_fixed_values(kind, order, value, words):
    words = tuple(int(word, 16) for word in words.split())
    assert holding(kind, order).encode(value) == words
    assert holding(kind, order).decode(words) == value


@pytest.mark.parametrize(
    ("kind", "value"),
    [("uint16", -1), ("uint16", 70000), ("int16", 32768), ("float32", 1e39), ("float32", math.nan)],
)
def test_a_value_that_does_not_fit_is_never_wrapped(kind, value):
    with pytest.raises(ValueError, match="does not fit"):
        holding(kind).encode(value)


def test_scale_and_offset_apply_both_ways_and_round():
    point = holding(scale=0.001, offset=-1)
    assert point.encode(0.7154) == (1715,)
    assert point.quantize(0.7154) == pytest.approx(0.715)


@pytest.mark.parametrize(
    ("keys", "raw", "expected"),
    [
        ({"values": (7, 8, 9)}, 8, 1),
        ({"values": (7, 8, 9)}, 1, 0),
        ({"bit": 15}, 0x8000, 1),
        ({"bit": 3}, 0xFFF7, 0),
        ({"on": 3, "off": 1}, 1, 0),
        ({"on": 0, "off": 1}, 0, 1),
        ({}, 2, 1),
    ],
)
def test_a_flag_is_a_bit_or_a_code(keys, raw, expected):
    assert holding(flag=True, **keys).decode([raw]) == expected


@pytest.mark.parametrize(
    ("point", "words", "why"),
    [
        (holding(invalid=(9999,)), [9999], "invalid"),
        (holding("int16", invalid=(0xFF9C,)), [0xFF9C], "invalid"),
        (
            holding("float32", invalid=(-999.9,)),
            struct.unpack(">2H", struct.pack(">f", -999.9)),
            "invalid",
        ),
        (holding(scale=0.1, max=50), [501], "above"),
        (holding(min=1), [0], "below"),
    ],
)
def test_a_value_outside_what_is_credible_is_no_reading(point, words, why):
    with pytest.raises(ValueError, match=why):
        point.decode(words)


@pytest.mark.parametrize(
    ("number", "table", "address"),
    [
        (1, "coil", 0),
        (10001, "discrete", 0),
        (30010, "input", 9),
        (400001, "holding", 0),
        (465536, "holding", 65535),
    ],
)
def test_a_manuals_number_is_a_table_and_an_address(number, table, address):
    assert parse_register(number) == (table, address)
    assert parse_register(int(Point(Table(table), address).register)) == (table, address)


@pytest.mark.parametrize("number", [0, -1, 20001, 40000, 465537])
def test_a_number_that_names_no_register_is_refused(number):
    with pytest.raises(ValueError, match="40001"):
        parse_register(number)
