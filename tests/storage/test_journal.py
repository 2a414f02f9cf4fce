import errno
import json
import os
import zlib
from contextlib import closing, suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from noisyrel.errors import InvalidInputError
from noisyrel.models.outcome import Outcome
from noisyrel.records import Point
from noisyrel.storage import journal_records
from noisyrel.storage.journal_file import Journal, decode, encode, read_records

POINTS = [Point(id, 0, {"σ": id / 3}) for id in (1, 2, 3)]
RECORDS = [
    journal_records.start_record(["σ"], None),
    journal_records.study_record("name: a\n", {"K": 1}),
    journal_records.batch_record(POINTS),
    journal_records.evaluation_record(2, Outcome(0.1 + 0.2, "ok"), 1.0),
    journal_records.evaluation_record(1, Outcome(None, "crashed", 'a\n"crc":'), 2.0),
]
WHOLE = b"".join(map(encode, RECORDS))

values = st.recursive(
    st.none() | st.integers() | st.floats(allow_nan=False, allow_infinity=False) | st.text(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(), inner, max_size=3),
    max_leaves=6,
)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("journal") / "journal.jsonl"


@given(values)
def test_a_record_is_one_line_of_json_that_reads_back(value):
    line = encode({"value": value})
    assert decode(line) == {"value": value}
    assert line.count(b"\n") == 1
    assert int(json.loads(line)["crc"], 16) == zlib.crc32(line[: line.rindex(b',"crc"')])


def test_a_journal_cut_at_any_byte_keeps_its_whole_records_and_takes_more(path):
    for cut in range(len(WHOLE) + 1):
        path.write_bytes(WHOLE[:cut])
        whole = WHOLE[: cut + 1].count(b"\n")  # A record that lacks only its newline is whole.
        records, length = read_records(path)
        assert records == RECORDS[:whole]
        with closing(Journal(path, length)) as journal:
            journal.append(RECORDS[whole:], sync=False)
        assert path.read_bytes() == WHOLE


@given(st.integers(0, len(WHOLE)), st.integers(0, 40), st.binary(max_size=8))
def test_damage_is_refused_or_dropped_but_never_misread(path, start, length, noise):
    path.write_bytes(WHOLE[:start] + noise + WHOLE[start + length :])
    with suppress(InvalidInputError):
        records, _ = read_records(path)
        assert records == RECORDS[: len(records)]
        assert len(records) >= WHOLE[:start].count(b"\n")


@given(st.data())
def test_records_that_make_no_sense_give_a_message(path, data):
    records = data.draw(
        st.lists(st.sampled_from([*RECORDS, journal_records.withdrawal_record([1])]))
    )
    records = [*RECORDS[: data.draw(st.integers(0, 5))], *records]
    if records:
        index = data.draw(st.integers(0, len(records) - 1))
        key = data.draw(st.sampled_from(sorted(records[index])))
        records[index] = records[index] | {key: data.draw(values)}
    path.write_bytes(b"".join(map(encode, records)))
    try:
        state, _ = journal_records.read_state(path)
    except InvalidInputError as error:
        assert str(path) in str(error)
    else:
        assert state.told.keys() <= state.points.keys()
        assert all(isinstance(row.g, float | None) for row in state.evaluations)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (WHOLE.replace(b"0.30000", b"0.40000"), "line 4: the journal is damaged"),
        (WHOLE.decode().encode("utf-16"), "line 1: the journal is damaged"),
        (WHOLE + encode(RECORDS[3]), "line 6: the journal is damaged"),
        (encode(RECORDS[0] | {"format": 4}), "format 4.*Upgrade"),
    ],
    ids=["edited value", "utf-16", "told twice", "newer format"],
)
def test_what_is_not_a_torn_end_is_refused(path, content, message):
    path.write_bytes(content)
    with pytest.raises(InvalidInputError, match=message):
        journal_records.read_state(path)


def test_windows_line_ends_are_no_damage(path):
    path.write_bytes(WHOLE.replace(b"\n", b"\r\n"))
    state, _ = journal_records.read_state(path)
    assert state.pending == [POINTS[2]]
    assert [row.g for row in state.evaluations] == [None, 0.1 + 0.2]


def test_the_reserve_saves_the_record_that_meets_a_full_disk(tmp_path, monkeypatch):
    write, calls = os.write, []

    def write_to_full_disk(descriptor, content):
        if not (tmp_path / ".reserve").exists():
            return write(descriptor, content)
        calls.append(content)
        if len(calls) == 1:
            return write(descriptor, content[:9])
        raise OSError(errno.ENOSPC, "No space left on device")

    with closing(Journal(tmp_path / "journal", 0)) as journal:
        journal.append(RECORDS[:-1])
        journal.hold_reserve()
        monkeypatch.setattr(os, "write", write_to_full_disk)
        with pytest.raises(OSError, match="No space"):
            journal.append(RECORDS[-1:])
    assert (tmp_path / "journal").read_bytes() == WHOLE
