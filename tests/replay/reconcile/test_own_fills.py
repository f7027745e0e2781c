"""Whatever Ruletape itself would do is lawful, so its fills, fed back, must give no incident."""

import json

import pytest

from ruletape.events.importing.files import import_files
from ruletape.replay.reconcile.audit import reconcile_log
from ruletape.replay.results.show import result_rows
from ruletape.replay.run.replay import replay_log

from support import scenarios
from support.histories import demo_rows
from support.logs import append_events

FILES = sorted(scenarios.FOLDER.rglob("*.toml"))


def write_lines(path, events):
    path.write_text("".join(json.dumps(event) + "\n" for event in events))
    return path


def report_of(fill, contras, lag_ns):
    report = {name: fill[name] for name in ("venue", "symbol", "qty", "price", "fee_code", "fee")}
    report |= {"time": fill["time_ns"] + lag_ns, "event": "execution", "id": fill["order_id"]}
    return report | {"contra_id": fill["contra_id"] if contras else None}


def fed_back(log, rules, contras, lag_ns=0):
    """Add the log's own fills to it as reports, and audit it."""
    replay_log(log, rules, out=log.with_name("out.db"), jobs=1)
    # What a flow assumption does to an order is no venue's act.
    adapted = {row["symbol"] for row in result_rows(log.with_name("out.db"), "alterations")}
    fills = [f for f in result_rows(log.with_name("out.db"), "fills") if f["symbol"] not in adapted]
    if fills:
        reports = [report_of(fill, contras, lag_ns) for fill in fills]
        import_files(log, [write_lines(log.with_name("reports.jsonl"), reports)])
    return reconcile_log(log, rules, jobs=1), fills


def by_rules(path):
    """Group a file's cases by their rules, on each of their venues and both ways round."""
    groups = {}
    for variant in scenarios.variants(path):
        lines = variant.case.get("setup", "") + variant.case["events"]
        for under in variant.case["under"]:
            overlay = under.get("overlay", "")
            if not any(word in overlay + lines for word in ("delay", "feed-", "execution")):
                groups.setdefault((under.get("rules", "historic"), overlay), []).append(variant)
    return groups


@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_no_scenario_gives_an_incident(tmp_path, path):
    for number, ((rules, overlay), variants) in enumerate(by_rules(path).items()):
        folder = tmp_path / str(number)
        folder.mkdir()
        if overlay:
            (folder / "overlay.toml").write_text(overlay)
            rules += f",{folder / 'overlay.toml'}"
        events = [
            event
            for variant in {v.root: v for v in variants}.values()
            for event in variant.events()
        ]
        # An overlay may name only venues that the log has.
        for venue in {venue for variant in variants for venue in variant.case["venue"].split()}:
            events.append(
                {"time": "2024-03-01T10:00", "event": "clock", "venue": venue, "symbol": "Z"}
            )
        import_files(folder / "log.db", [write_lines(folder / "events.jsonl", events)])
        result, fills = fed_back(folder / "log.db", rules, contras=number % 2 == 1)
        assert [(each["symbol"], each["detail"]) for each in result.incidents] == []
        assert (result.matched, result.unchecked_reasons) == (len(fills), [])


def test_no_demo_stream_gives_an_incident(tmp_path):
    append_events(tmp_path / "log.db", demo_rows())
    result, fills = fed_back(tmp_path / "log.db", "historic", contras=False, lag_ns=750_000)
    assert [(each["symbol"], each["detail"]) for each in result.incidents] == []
    assert (result.matched, result.unchecked_reasons) == (len(fills), [])
    assert {fill["role"] for fill in fills} == {"add", "remove", "cross", "auction"}
