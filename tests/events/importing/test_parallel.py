import gzip
import multiprocessing
import os
import signal
from functools import partial

import pytest

from ruletape.errors import InputError, StoreError
from ruletape.events.formats.reader import ImportOptions
from ruletape.events.importing import compression, parallel
from ruletape.events.importing.files import import_files
from ruletape.events.log.verify import verify_log

from support.feeds import itch_add
from support.importing import orders_csv
from support.itch_days import NAME, SYMBOLS, itch_day, read_within

MESSAGES = itch_day(4000)
DAY = b"".join(MESSAGES)


@pytest.fixture(autouse=True)
def crews(monkeypatch):
    """Make a small file count as a large one, and note the size of each crew."""
    sizes, start = [], parallel.crew
    monkeypatch.setattr(compression, "BLOCK_BYTES", 1000)
    monkeypatch.setattr(parallel, "_PIECE_BYTES", 1000)
    monkeypatch.setattr(parallel, "crew", lambda work: sizes.append(len(work)) or start(work))
    yield sizes
    assert not multiprocessing.active_children()


def written(tmp_path, data, name=NAME):
    (tmp_path / name).write_bytes(data)
    return tmp_path / name


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (DAY, {}),
        (DAY, {"as_quotes": True}),
        (DAY, {"symbols": ("ABC", "Q", "NONE")}),
        (DAY[:-5], {"allow_truncated": True}),
        (gzip.compress(DAY)[:-500], {"allow_truncated": True}),
    ],
    ids=["whole", "quotes", "symbols", "cut", "cut gzip"],
)
def test_any_number_of_jobs_gives_the_same_log_and_warnings(tmp_path, crews, data, options):
    file, options = written(tmp_path, data), ImportOptions(**options)
    one, *more = [import_files(tmp_path / f"{n}.db", [file], options, jobs=n) for n in (1, 2, 3)]
    assert more == [one, one] and one.events > 500 and len(one.warnings) > 3
    assert crews == [2, 3]
    assert verify_log(tmp_path / "3.db").ok


def test_a_large_file_is_shared_even_beside_a_small_one(tmp_path, crews):
    files = [written(tmp_path, orders_csv(3), "orders.csv"), written(tmp_path, DAY)]
    one, two = [import_files(tmp_path / f"{n}.db", files, jobs=n) for n in (1, 2)]
    assert one == two and crews == [2]


def test_a_small_file_starts_no_process(tmp_path, crews):
    import_files(tmp_path / "log.db", [written(tmp_path, b"".join(MESSAGES[:20]))], jobs=2)
    assert not crews


@pytest.mark.parametrize("most_buffered", [200, 3000, 4500])
def test_batches_end_in_the_same_places_when_the_buffers_overflow(tmp_path, most_buffered):
    def staged(limit, jobs):
        blocks = (DAY[at : at + 1000] for at in range(0, len(DAY), 1000))
        spool = tmp_path / f"{limit}-{jobs}"
        return parallel.read_shared(partial(read_within, limit), blocks, spool, jobs)

    alone, shared = staged(most_buffered, 1), staged(most_buffered, 3)
    assert alone.seal != staged(10**9, 1).seal
    assert shared.seal == alone.seal and shared.stepped_back == alone.stepped_back != {}
    assert list(shared.batches()) == list(alone.batches())


@pytest.mark.parametrize("locate", [1, 2])
def test_the_first_fault_is_named_whoever_stores_its_stock(tmp_path, crews, locate):
    first, second = (itch_add(n, 1, 9, "?", 1, SYMBOLS[n - 1], 1) for n in (locate, 3 - locate))
    before = b"".join(MESSAGES[:2000])
    file = written(tmp_path, before + first + second + b"".join(MESSAGES[2000:]))
    with pytest.raises(InputError, match=rf"{file}: message 2001 \(byte {len(before)}\): buy/sell"):
        import_files(tmp_path / "log.db", [file], jobs=2)
    assert crews == [2] and not (tmp_path / "log.db").exists()


@pytest.mark.parametrize("ending", [b"", bytes(8)], ids=["cut off", "wrong checksum"])
def test_a_fault_in_the_compression_reads_as_it_does_with_one_job(tmp_path, crews, ending):
    file, said = written(tmp_path, gzip.compress(DAY)[:-8] + ending), []
    for jobs in (1, 2):
        with pytest.raises(InputError, match="the gzip data is") as caught:
            import_files(tmp_path / "log.db", [file], jobs=jobs)
        said.append(str(caught.value))
    assert said[0] == said[1] and crews == [2]


def _interrupt(worker):
    raise KeyboardInterrupt


@pytest.mark.parametrize(
    ("mishap", "error"),
    [(_interrupt, KeyboardInterrupt), (lambda w: os.kill(w.pid, signal.SIGKILL), StoreError)],
)
def test_ctrl_c_or_a_killed_worker_leaves_no_log_and_no_process(tmp_path, mishap, error):
    def progress(done, total):
        for worker in multiprocessing.active_children()[:1]:
            mishap(worker)

    with pytest.raises(error):
        import_files(tmp_path / "log.db", [written(tmp_path, DAY)], jobs=2, progress=progress)
    assert not (tmp_path / "log.db").exists()
