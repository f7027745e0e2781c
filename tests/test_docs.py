"""The manual's commands run, its links lead somewhere, and its reference is current."""

import re
import shlex
from pathlib import Path

import pytest

from ruletape.cli import reference
from ruletape.projections.rules.loading.versions import RuleVersion
from ruletape.replay.results.tables import ROW_TABLES

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.M | re.S)


def test_the_readmes_commands_run(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "orders.csv").write_text(blocks("README.md", "csv")[0])
    lines = [line for block in blocks("README.md", "sh") for line in block.splitlines()]
    commands = [
        shlex.split(line, comments=True)[1:] for line in lines if line.startswith("ruletape")
    ]
    output = "".join(cli(*command).stdout for command in commands)
    (promised,) = blocks("README.md", "text")
    assert [line for line in promised.splitlines() if line not in output.splitlines()] == []


def test_the_api_example_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(blocks("docs/api.md", "python")[0], {})
    assert "TLY" in capsys.readouterr().out


def test_the_overlay_example_loads(tmp_path):
    (tmp_path / "example.toml").write_text(blocks("docs/rulebooks.md", "toml")[0])
    rulebook = RuleVersion(f"latest,{tmp_path / 'example.toml'}").rulebook("IEXG", None)
    assert (rulebook["fees.TLY"].number, rulebook["fees_under_dollar.TL"].number) == (2e6, 1.5e6)


@pytest.mark.parametrize("table", ROW_TABLES, ids=lambda table: table.name)
def test_each_tables_columns_are_documented(table):
    names = ["order_id", "firm"] * table.names_order + [column.name for column in table.columns]
    assert f"| `{table.name}` | `{' '.join(names)}` |" in (ROOT / "docs/results.md").read_text()


def test_the_command_reference_is_current():
    assert (ROOT / "docs/commands.md").read_text() == reference.page(), "run `make generate`"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    broken = []
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        headings = re.findall(r"^#+ (.*)", path.read_text(), re.M) if anchor else []
        anchors = [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
        if not path.exists() or (anchor and anchor not in anchors):
            broken.append(f"{target}#{anchor}")
    assert broken == []
