"""The log of decisions, under crashes and a full disk."""

import resource
import signal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from vigilab.errors import UserError
from vigilab.labels.review_log import Decision, Reviewed, append_to_log, read_log

NIGHT = Reviewed("/nights/a.edf", None, 600)


def decision(number, **content):
    content = {"onset_s": 30 * number, "duration_s": 30, "stage": "N2"} | content
    return Decision(id=str(number), time="2020-03-04T09:00:00+00:00", reviewer="A\n", **content)


@given(cut=st.integers(0, 400))
def test_a_log_cut_anywhere_keeps_its_whole_lines_and_goes_on(tmp_path_factory, cut):
    path = tmp_path_factory.mktemp("log") / "a.review.jsonl"
    written = [decision(number) for number in range(4)]
    append_to_log(path, NIGHT, written)
    content = path.read_bytes()[: path.stat().st_size - cut]
    path.write_bytes(content)
    whole = written[: content.count(b"}") - 1]
    assert read_log(path).decisions == whole
    append_to_log(path, NIGHT, [decision(9)])
    assert (read_log(path).decisions, read_log(path).warnings) == ([*whole, decision(9)], [])


def test_a_write_that_finds_no_room_leaves_the_log_as_it_was(tmp_path):
    path = tmp_path / "a.review.jsonl"
    append_to_log(path, NIGHT, [decision(0)])
    before, limits = path.read_bytes(), resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (len(before) + 50, limits[1]))
    try:
        with pytest.raises(OSError, match="too large"):
            append_to_log(path, NIGHT, [decision(1)])
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)
    assert path.read_bytes() == before


def test_the_last_decision_that_is_not_undone_holds(tmp_path):
    path = tmp_path / "a.review.jsonl"
    changes = [decision(1, onset_s=0, stage="W"), decision(2), decision(3, onset_s=60, stage=None)]
    append_to_log(path, NIGHT, [decision(0), *changes])
    assert [one.id for one in read_log(path).stages] == ["1"]
    undoing = [decision(4, about="undo", undoes="1"), decision(5, about="undo", undoes="3")]
    append_to_log(path, NIGHT, undoing)
    assert [one.id for one in read_log(path).stages] == ["0", "2"]


def test_damage_is_told_and_a_newer_log_is_refused(tmp_path):
    path = tmp_path / "a.review.jsonl"
    append_to_log(path, NIGHT, [decision(0), decision(1)])
    path.write_text(path.read_text().replace('"onset_s": 0', '"onset_s": NaN'), newline="\r\n")
    log = read_log(path)
    assert log.decisions == [decision(1)]
    assert "line 2 of a.review.jsonl is damaged" in log.warnings[0]
    path.write_text(path.read_text().replace('"format_version": 1', '"format_version": 2'))
    with pytest.raises(UserError, match="Upgrade"):
        read_log(path)
