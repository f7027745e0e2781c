"""In Jupyter each result shows its figures, and users' text stays text."""

import ruletape

from support.histories import import_lines


def test_a_summary_shows_its_figures_and_warnings_and_escapes_text(tmp_path):
    lines = """10:00:00 order id=A firm=<b>F</b> side=buy qty=300 price=10
               10:00:01 order id=B side=sell qty=300 price=10"""
    summary = ruletape.replay_log(import_lines(tmp_path / "log.db", lines, venue="ARCX"))
    shown = summary._repr_html_()
    assert '<th>volume</th><td style="text-align:left">300</td>' in shown
    assert "&lt;b&gt;F&lt;/b&gt;" in shown and "<b>F" not in shown
    assert shown.index("are assumed, not sourced") < shown.index("<table>")


def test_every_result_that_a_command_prints_has_a_display():
    results = [getattr(ruletape, name) for name in ruletape.__all__]
    bare = [r.__name__ for r in results if hasattr(r, "to_json") and not hasattr(r, "_repr_html_")]
    assert set(bare) <= {"AvroSchema", "CopyReport", "SourceReport", "WithdrawnSource"}


def test_an_audit_opens_with_its_conclusion_and_a_book_shows_its_sides(tmp_path):
    log = import_lines(tmp_path / "log.db", "10:00:00 order id=A side=buy qty=300 price=10", "ARCX")
    shown = ruletape.reconcile_log(log)._repr_html_()
    assert shown.index("nothing was checked") < shown.index("<table>")
    (book,) = ruletape.book_states(log, "XYZ", at="10:00:00")
    assert "<details open><summary>bids" in book._repr_html_()
