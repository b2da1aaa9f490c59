"""The parsers that the readers of labels and of text signals share."""

import math
import random

import pytest

from vigilab.tables.clock import DAY_S, parse_clock, parse_stamp, parse_zone
from vigilab.tables.numbers import is_grouped, is_value, parse_number, parse_sample
from vigilab.tables.separators import guess_separator, split_every_way, split_line
from vigilab.tables.text import decode, detect_encoding, is_unicode, read_text


@pytest.mark.parametrize(
    "form",
    [
        "{hour}:{minute:02}:{second:06.3f}",
        "2021-03-04T{hour:02}:{minute:02}:{second:06.3f}+01:00",
        "3/4/2021 {hour_of_12}:{minute:02}:{second:06.3f} {half}",
    ],
)
def test_both_notations_read_a_full_time_alike(form):
    for clock_s in [0, DAY_S // 2, *random.Random(0).sample(range(DAY_S), 50)]:
        hour, minute, second = clock_s // 3600, clock_s // 60 % 60, clock_s % 60 + 0.25
        half = "AM" if hour < 12 else "pm"
        text = form.format(
            hour=hour, hour_of_12=hour % 12 or 12, minute=minute, second=second, half=half
        )
        for spelling in (text, text.replace(".", ",")):
            assert parse_clock(spelling) == parse_stamp(spelling) == clock_s + 0.25


def test_two_fields_are_hours_for_a_person_and_minutes_for_a_recorder():
    assert parse_clock("22:18") == 22 * 3600 + 18 * 60
    assert parse_stamp("22:18") == 22 * 60 + 18
    assert parse_stamp("125:07.5") == 125 * 60 + 7.5
    assert math.isnan(parse_stamp("22:18", needs_hour=True))


def test_points_make_a_clock_time_only_for_a_person_and_with_seconds():
    assert parse_clock("22.18.17") == parse_clock("10:18:17 p.m.") == 80_297
    assert parse_clock("22.18") is None
    assert math.isnan(parse_stamp("04.03.21"))


@pytest.mark.parametrize("text", ["", "N2", "22:60", "22:18:61", "22:18 lights off"])
def test_what_is_no_clock_time(text):
    assert parse_clock(text) is None


@pytest.mark.parametrize(("grouping", "decimal"), [("", "."), (",", "."), (".", ","), (" ", ",")])
def test_grouped_numbers_are_read_alike_in_labels_and_signals(grouping, decimal):
    rng = random.Random(0)
    marks = str.maketrans({",": grouping, ".": decimal, "-": "\N{MINUS SIGN}"})
    for _ in range(50):
        number = round(rng.uniform(-1, 1) * 10 ** rng.randrange(9), 2)
        text = f"{number:,.2f}".translate(marks)
        assert parse_number(text, decimal) == parse_sample(f" '{text}' ") == number


def test_a_lone_comma_follows_the_stated_mark_in_labels_and_is_decimal_in_signals():
    assert parse_number("1,234", ".") == 1234
    assert parse_number("1,234", ",") == parse_sample("1,234") == 1.234
    assert parse_number("1,23", ".") is None
    assert parse_number("1.234,5", ".") == 1234.5


def test_units_and_stand_ins_for_numbers():
    assert parse_number("30 s", ".") == 30
    assert parse_number("inf", ".") is None
    assert math.isnan(parse_sample("30 s"))
    assert [is_value(cell) for cell in ("NA", "#DIV/0!", "EEG")] == [True, True, False]


def test_thousands_need_many_small_whole_numbers():
    assert is_grouped([*map(str, range(11)), "1,234"])
    assert not is_grouped(["0", "1", "1,234"])


@pytest.mark.parametrize(
    ("separator", "decimal"),
    [(",", "."), ("\t", ","), (";", ","), ("|", ","), (", ", ","), (" ", ",")],
)
def test_the_separator_of_numbers_is_guessed(separator, decimal):
    rng = random.Random(0)
    rows = [[f"{rng.gauss(0, 90):.2f}".replace(".", decimal) for _ in range(3)] for _ in range(20)]
    lines = [separator.join(row) for row in rows]
    assert guess_separator(["Night 1; left\tside", *lines]) == separator
    assert [split_line(line + separator, separator) for line in lines] == rows


@pytest.mark.parametrize(
    ("lines", "cells"),
    [
        (["3,4", "12,5"], ["12", "5"]),
        (["3,04", "12,5"], ["12,5"]),
        (["EEG", "3,4", "12,5"], ["12,5"]),
        (["EEG,ECG", "3,04", "12,5"], ["12", "5"]),
    ],
)
def test_a_comma_is_decimal_only_on_evidence(lines, cells):
    assert split_line(lines[-1], guess_separator(lines)) == cells


def test_labels_are_split_at_each_separator_that_they_hold_and_at_commas():
    assert list(split_every_way('"a\nb";c\t\n\n')) == [
        [(2, ["a\nb;c", ""]), (3, [])],
        [(2, ["a\nb", "c"]), (3, [])],
        [(2, ["a\nb;c"]), (3, [])],
    ]


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_the_encoding_is_detected(tmp_path, encoding):
    raw = "Zeit;EEG (µV)\r\n0;1\r\x1a".encode(encoding)
    (path := tmp_path / "a.txt").write_bytes(raw)
    assert detect_encoding(raw) == detect_encoding(raw, is_head=True) == encoding
    assert read_text(path) == "Zeit;EEG (µV)\n0;1\n"
    assert is_unicode(path) == (encoding != "cp1252")


def test_the_head_of_a_recording_may_be_cut_or_padded():
    assert detect_encoding("µVµ".encode()[:-1], is_head=True) == "utf-8"
    assert detect_encoding(b"1\n2\n" + bytes(99), is_head=True) == "utf-8"
    assert decode("éveillé".encode("cp1252")[1:]) == "veillé"


@pytest.mark.parametrize(
    ("text", "zone_s"),
    [
        ("10:18:17 p.m.", None),
        ("04.03.21 22:18:17", None),
        ("2021-03-04T22:18:17Z", 0),
        ("2021-03-04 22:18:17 UTC", 0),
        ("2021-03-04 22:18:17.0+05:30", 19_800),
        ("3/4/2021 10:18:17 PM -0800", -28_800),
        ("22:18:17 GMT+1", 3600),
        ("22:18:17-22:30", None),
    ],
)
def test_a_time_and_its_zone(text, zone_s):
    assert (parse_clock(text), parse_stamp(text), parse_zone(text)) == (80_297, 80_297, zone_s)


def test_a_date_before_a_stamp_is_no_part_of_it():
    assert parse_stamp("04.03.21,22:18:17") == parse_stamp("04.03.21-22:18:17") == 80_297
