import gzip
import json
from hashlib import sha256

import pytest

from ruletape.errors import InputError
from ruletape.events.formats.reader import ImportOptions
from ruletape.events.importing import files as importer
from ruletape.events.importing import reading
from ruletape.events.importing.files import import_files
from ruletape.events.log.log import Log
from ruletape.progress import silent

from support.importing import HEADER, orders_csv, refusal, table, warnings
from support.logs import events_by_stream


@pytest.fixture
def write(tmp_path):
    def written(name, data):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(data.encode() if isinstance(data, str) else data)
        return path

    return written


@pytest.fixture
def log(tmp_path):
    return tmp_path / "log"


def test_one_bad_file_keeps_every_file_out(write, log):
    good, bad = write("good.csv", orders_csv(3)), write("bad.csv", table({"qty": "x"}))
    with pytest.raises(InputError, match="bad.csv, line 2, field qty"):
        import_files(log, [good, bad])
    assert not log.exists()
    import_files(log, [write("first.csv", orders_csv(2, tag="f"))])
    before = log.read_bytes()
    with pytest.raises(InputError):
        import_files(log, [good, bad])
    assert log.read_bytes() == before


def test_a_foreign_log_is_refused_before_any_reading(write):
    foreign = write("notes.txt", "mine")
    with pytest.raises(InputError, match="not a Ruletape log"):
        import_files(foreign, [write("bad.csv", table({"qty": "x"}))])
    assert foreign.read_text() == "mine"


def test_a_repeat_adds_nothing_and_says_so(write, log):
    data = orders_csv(4)
    first = import_files(log, [write("a.csv", data)])
    for name, copy, options in [
        ("renamed", data, ImportOptions()),
        ("a.csv.gz", gzip.compress(data), ImportOptions()),
        ("a.csv", data, ImportOptions(timezone="UTC")),
    ]:
        again = import_files(log, [write(name, copy)], options)
        assert (again.events, again.root, again.sources[0].repeated_events) == (0, first.root, 4)
        assert "already imported" in again.warnings[0]


def test_one_symbol_and_then_the_whole_file_doubles_nothing(write, log):
    file = write("a.csv", orders_csv(5, ("AAA", "BBB")))
    assert import_files(log, [file], ImportOptions(symbols=("bbb",))).events == 2
    rest = import_files(log, [file])
    assert rest.events == 3
    assert "XNYS/2024-03-01/BBB, so only the rest" in rest.warnings[0]


def test_the_seal_holds_the_file_and_its_reading_but_not_its_place(write, tmp_path):
    data = gzip.compress(table({"note": "x"}).encode())
    options = ImportOptions(timezone="UTC", columns={"note": "firm"})
    files = [write("here/a.csv.gz", data), write("there/a.csv.gz", data)]
    roots = {import_files(file.with_name("log"), [file], options).root for file in files}
    assert len(roots) == 1
    with Log.open(tmp_path / "here/log") as opened:
        (seal,) = opened.seals
    assert (seal.name, seal.sha256, seal.format) == ("a.csv.gz", sha256(data).digest(), "csv")
    assert seal.details == {"map": '{"note": "firm"}', "timezone": "UTC"}


def test_a_truncation_is_recorded_in_the_seal(write, log):
    whole = orders_csv(2)
    import_files(log, [write("a", whole + b"2024-03")], ImportOptions(allow_truncated=True))
    with Log.open(log) as opened:
        assert opened.seals[0].details == {"truncated": f"at byte {len(whole)}"}


def test_files_read_in_parallel_are_appended_in_the_order_given(write, tmp_path, monkeypatch):
    monkeypatch.setattr(reading, "_PARALLEL_BYTES", 0)
    files = [write(f"{n}.csv", orders_csv(n, tag=f"f{n}-")) for n in (2000, 1, 30)]
    seen = []
    apart = import_files(tmp_path / "a", files, jobs=2, progress=lambda *done: seen.append(done))
    assert apart == import_files(tmp_path / "b", files, jobs=1)
    assert [source.events for source in apart.sources] == [2000, 1, 30]
    assert seen[-1] == (sum(file.stat().st_size for file in files),) * 2
    with pytest.raises(InputError, match="bad.csv, line 2"):
        import_files(tmp_path / "c", [*files, write("bad.csv", table({"qty": "x"}))], jobs=2)


def test_the_batch_size_does_not_change_the_events(write, tmp_path):
    file = write("a.csv", orders_csv(20))
    import_files(tmp_path / "a", [file])
    importer._import(tmp_path / "b", [file], ImportOptions(), 1, silent, batch_events=3)
    assert events_by_stream(tmp_path / "a") == events_by_stream(tmp_path / "b")
    with Log.open(tmp_path / "b") as opened:
        assert opened.seals[0].chains[0].batches == 7


def test_feeds_that_cover_the_same_time_are_a_warning(write, log):
    def feed(name, *minutes):
        rows = ({"event": "feed-add", "time": f"2024-03-01T10:{n}:00"} for n in minutes)
        return import_files(log, [write(name, table(*rows))]).warnings

    assert feed("first", 10, 20) == feed("next", 20, 30) == []
    (warning,) = feed("again", 12, 15)
    assert "overlaps in time the one from first" in warning


def test_a_file_without_events_is_a_warning():
    assert warnings("") == warnings(HEADER) == "data: it gave no events"


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"format": "cvs"}, "Did you mean csv?"),
        ({"timezone": "America/NewYork"}, "America/New_York?"),
        ({"timezone": "../x"}, "--timezone"),
        ({"encoding": "hex"}, "--encoding"),
        ({"columns": {"a": "prize"}}, "Did you mean price?"),
        ({"date_order": "ymd"}, "--date-order"),
        ({"decimal": ";"}, "--decimal"),
        ({"venue": "A/B"}, "--venue"),
        ({"as_quotes": True}, "--as quotes is for feeds"),
    ],
)
def test_a_bad_option_is_named(options, cause):
    assert cause in refusal(orders_csv(1), **options)


def test_the_command_reads_standard_input(cli, log):
    data = gzip.compress(orders_csv(3))
    report = json.loads(cli("import", log, "-", "--json", input=data).stdout)
    assert (report["events"], report["warnings"]) == (3, [])
    assert report["sources"][0]["sha256"] == sha256(data).hexdigest()
    assert "already imported" in cli("import", log, "-", input=data).stdout


def test_the_command_passes_on_its_options(cli, write, log):
    file = write("a.csv", 'When,event,"Ref, ours"\n14:30:00,cancel,7\n')
    options = ["--map", "When=time", "--map", "Ref, ours=id", "--timezone", "UTC"]
    cli("import", log, file, *options, "--venue", "iexg", "--symbol", "a", "--date", "2024-03-01")
    ((cancel,),) = events_by_stream(log).values()
    assert (cancel.id, cancel.time_ns) == ("7", 1_709_303_400 * 10**9)


def test_the_command_refuses_what_it_cannot_read(cli, tmp_path, log):
    assert "No such file" in cli("import", log, tmp_path / "absent", status=2).stderr
    assert "folder" in cli("import", log, tmp_path, status=2).stderr
    assert "for a topic" in cli("import", log, "-", "--follow", status=2).stderr
    assert not log.exists()
