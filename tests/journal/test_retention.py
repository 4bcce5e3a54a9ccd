from contextlib import closing

import pytest
from pydantic import ValidationError

from treadle.config.model.retention import Retention
from treadle.journal.ledger import Batch, Ledger
from treadle.journal.store import Store, as_row


def note(ledger, size, times=1):
    return ledger.append(Batch([("m", 0.0, {"type": "note", "text": "x" * size})] * times))


@pytest.mark.parametrize(
    ("text", "size"), [("100MB", 10**8), ("0,5 GB", 5 * 10**8), ("1.5mb", 1_500_000), ("1MiB", 2**20)]
)
def test_sizes(text, size):
    assert Retention.model_validate({"max_size": text}).max_size == size


@pytest.mark.parametrize(
    ("text", "cause"),
    [(100, "not a size"), ("1,000MB", "not a size"), ("-1MB", "not a size"), ("9kB", "no room")],
)
def test_a_bad_size_is_explained(text, cause):
    with pytest.raises(ValidationError, match=cause):
        Retention.model_validate({"max_size": text})


def test_large_events_that_were_sent_make_room_for_those_that_were_not(tmp_path):
    ledger = Ledger(tmp_path / "a.sqlite", 200_000)
    for _ in range(30):
        events = note(ledger, 20_000)
        assert ledger.use(lambda store: store.unsent(10)) == events
        ledger.append(Batch(sent=ledger.use(lambda store: store.unsent(10))))
    assert ledger.dropped == 0
    assert 5 <= len(ledger.use(lambda store: store.rows())) < 10
    ledger.close(clean=True)


def test_what_a_smaller_budget_drops_at_the_start_is_counted(tmp_path):
    ledger = Ledger(tmp_path / "a.sqlite", 10**6)
    note(ledger, 100, times=1000)
    ledger.close(clean=True)
    ledger = Ledger(tmp_path / "a.sqlite", 200_000)
    assert 0 < ledger.dropped == 1000 - len(ledger.use(lambda store: store.rows()))
    ledger.close(clean=True)


def test_deleting_the_journal_does_not_clear_a_latch_unnoticed(tmp_path):
    Ledger(tmp_path / "a.sqlite", 10**6).close(clean=True)
    (tmp_path / "a.sqlite").unlink()
    ledger = Ledger(tmp_path / "a.sqlite", 10**6)
    assert "missing" in ledger.doubts["journal_lost"]
    ledger.close(clean=True)


def test_a_batch_larger_than_the_budget_does_not_grow_the_file_past_it(tmp_path):
    path, budget = tmp_path / "line.sqlite", 1_000_000
    event = {"machine": "m", "epoch": "e", "time": "t", "type": "cycle", "text": "x" * 200}
    with closing(Store(path, budget)) as store:
        lost = store.write("e", [as_row(event | {"seq": seq}) for seq in range(1, 10_001)], {})
        kept = [each["seq"] for each in store.unsent(10_000)]
    assert path.stat().st_size <= budget
    assert kept == list(range(lost + 1, 10_001))
