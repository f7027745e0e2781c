import re
import shutil
import subprocess

import pytest

from ruletape.replay.diff.study import diff_log
from ruletape.schemas.records import Order
from ruletape.units import CENT

from support.explaining import ALO_RESERVES
from support.importing import OPEN_NS
from support.logs import append_events

SHOWN = "#rows > tbody:not([hidden])"


def column(page, label):
    return page.locator(f"{SHOWN} > .row > [data-label={label}]").all_text_contents()


def test_the_demos_report_is_filtered_sorted_and_opened_by_keyboard(demo, visit):
    page = visit(demo / "report.html")
    for selector in (".synthetic", "h1", ".verdict", ".figures", ".trust"):
        box = page.locator(selector).bounding_box()
        assert box["y"] + box["height"] < page.viewport_size["height"]
    assert page.locator("figure").count() == 9

    page.focus("#search")
    page.keyboard.type("xase")
    page.keyboard.press("Tab")
    page.keyboard.type("fill")
    page.keyboard.press("Tab")
    page.keyboard.type("knock")
    texts = page.locator(f"{SHOWN} > .row").all_text_contents()
    assert texts and all("XASE" in text and "knock-on" in text for text in texts)
    assert set(column(page, "Kind")) == {"fill"}

    page.locator("th button", has_text="Firm").press("Enter")
    ascending = column(page, "Firm")
    assert ascending == sorted(ascending) and ascending[0] != ascending[-1]
    page.keyboard.press("Enter")
    assert column(page, "Firm") == sorted(column(page, "Firm"), reverse=True)

    for _ in ("Kind", "Old", "New", "Cause", "the first row"):
        page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    why = page.locator(f"{SHOWN} > .why:not([hidden])")
    assert f"Order {column(page, 'Order')[0]} arrives" in why.inner_text()
    assert f"Changed by {ALO_RESERVES}" in why.inner_text()

    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    cause = page.locator("tbody:has(:focus)")
    assert cause.get_attribute("data-cause") == "direct"
    assert "The two lives part here" in cause.inner_text()


def test_every_listed_knock_on_links_to_a_listed_direct_row(demo, visit):
    page = visit(demo / "report.html")
    causes = page.locator("[data-cause=knock-on]").evaluate_all(
        "rows => rows.map(row => document.querySelector(row.querySelector('a').hash).dataset.cause)"
    )
    assert len(causes) > 100 and set(causes) == {"direct"}
    untold = page.locator(".row > [data-label=Order]:not(:empty)").evaluate_all(
        "cells => cells.filter(cell => !cell.closest('tbody').querySelector('[data-life]')).length"
    )
    assert untold == 0


@pytest.mark.parametrize(("width", "media"), [(360, "screen"), (1140, "screen"), (710, "print")])
def test_nothing_runs_off_a_narrow_screen_or_the_paper(demo, visit, width, media):
    page = visit(demo / "report.html")
    page.click("#divergence a")
    page.set_viewport_size({"width": width, "height": 800})
    page.emulate_media(media=media)
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.locator("details:not([open])").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_a_recipe_for_adoption_fits_the_paper(tmp_path, visit):
    order = Order(OPEN_NS, "R1", "buy", 200, 1000 * CENT, display=100)
    append_events(tmp_path / "log.db", [("XASE", "XYZ", order)])
    diff_log(tmp_path / "log.db", change=ALO_RESERVES, adopt=100, html=tmp_path / "report.html")
    page = visit(tmp_path / "report.html")
    page.set_viewport_size({"width": 710, "height": 800})
    page.emulate_media(media="print")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.evaluate("document.documentElement.scrollWidth") <= 710


def test_hostile_names_stay_text(tmp_path, visit):
    names = [
        "</template></script><script>alert(1)</script>",
        "\"'><img src=x onerror=alert(2)>",
        "</title></text></svg><!--{{7*7}}",
    ]
    price, root = 1000 * CENT, '<B>"&'
    orders = [
        Order(OPEN_NS, names[0], "buy", 300, price, names[1]),
        Order(OPEN_NS, names[1], "buy", 500, price + CENT, names[2], display=100, flags=("alo",)),
        Order(OPEN_NS, names[2], "sell", 250, price, "\u202e\x1b=cmd()"),
    ]
    log, report = tmp_path / "log.db", tmp_path / "report.html"
    append_events(log, [("XASE", root, order) for order in orders], name=names[1])
    diff_log(log, change=ALO_RESERVES, html=report)
    page = visit(report)
    for button in page.locator(".row button").all():
        button.click()
    assert set(column(page, "Order")) == set(names)
    assert "\\u202e\\x1b=cmd()" in column(page, "Firm")
    assert f"Order {names[0]} arrives from {names[1]}:" in page.inner_text("#rows")
    assert any(text.startswith(names[2]) for text in page.locator("svg title").all_text_contents())
    assert (page.locator("script").count(), page.locator("img").count()) == (1, 0)


def test_a_table_that_runs_over_a_page_repeats_its_header(tmp_path, visit):
    if shutil.which("pdftotext") is None:
        pytest.skip("there is no pdftotext on PATH")
    refused = [
        Order(OPEN_NS + n, f"order-{n}", "buy", 200, 1000 * CENT, display=100, flags=("alo",))
        for n in range(40)
    ]
    log, report, paper = (tmp_path / name for name in ("log.db", "report.html", "report.pdf"))
    append_events(log, [("XASE", "XYZ", order) for order in refused])
    diff_log(log, change=ALO_RESERVES, html=report)
    page = visit(report)
    page.click("#more")
    page.pdf(path=paper)
    text = subprocess.check_output(["pdftotext", "-layout", paper, "-"], text=True)
    sheets = [sheet for sheet in text.split("\f") if re.search(r"order-[0-9]+ +re", sheet)]
    assert len(sheets) > 1
    assert all(re.search("Time +Symbol +Order +Firm +Kind", sheet) for sheet in sheets)
