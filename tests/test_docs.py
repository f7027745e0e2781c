"""The manual's commands run, its links lead somewhere, and its reference is current."""

import re
import shlex
import shutil
import subprocess
from datetime import date
from pathlib import Path

import pytest

from ruletape.cli import api_reference, reference
from ruletape.events.kafka.address import Address
from ruletape.events.kafka.cluster import Cluster
from ruletape.projections.rules.loading import key_reference
from ruletape.projections.rules.loading.versions import RuleVersion
from ruletape.replay.results.tables import ROW_TABLES

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.M | re.S)


@pytest.fixture
def examples(tmp_path, monkeypatch):
    monkeypatch.chdir(folder := shutil.copytree(ROOT / "docs" / "examples", tmp_path / "examples"))
    return folder


@pytest.mark.parametrize(
    "page", ["README.md", "docs/tutorials/study.md", "docs/tutorials/audit.md", "docs/explain.md"]
)
def test_a_pages_commands_print_what_it_says(cli, examples, page, monkeypatch):
    """A `text` block quotes the output of the `sh` block before it. Other blocks quote a file."""
    monkeypatch.setenv("MPLBACKEND", "agg")
    output, quoted = "", 0
    for language, text in re.findall(
        r"^```(\w+)\n(.*?)^```", (ROOT / page).read_text(), re.M | re.S
    ):
        if language == "sh":
            output = "".join(run(cli, line) for line in text.replace("\\\n", "").splitlines())
        elif language == "text":
            assert [line for line in text.splitlines() if line not in output] == []
            quoted += 1
        elif language == "python":
            exec(text, {})
            assert (examples / "depth.png").stat().st_size
        elif language in ("csv", "toml"):
            assert any(text in file.read_text() for file in examples.glob(f"*.{language}"))
    assert quoted


def run(cli, line):
    if line.startswith("ruletape "):
        return cli(*shlex.split(line, comments=True)[1:]).stdout
    return subprocess.check_output(line, shell=True, text=True)


def test_the_api_examples_run(examples, broker, capsys):
    """All but the last, since the demo has tests of its own."""
    prefix = broker.topic()
    with Cluster(Address.parse(broker.url(f"{prefix}orders"))) as cluster:
        cluster.ensure_topic(f"{prefix}orders", 1)
    script = (examples / "api.py").read_text().partition("# %% run_demo")[0]
    exec(script.replace("kafka://localhost:9092/", broker.url(prefix)), {})
    assert "['out-of-turn', 'wrong-fee']" in capsys.readouterr().out


def test_the_generated_references_are_current():
    api = api_reference.page((ROOT / "docs/examples/api.py").read_text())
    assert (ROOT / "docs/api.md").read_text() == api, "run `make generate`"
    assert (ROOT / "docs/keys.md").read_text() == key_reference.page(), "run `make generate`"


def test_the_overlay_example_loads(tmp_path):
    (tmp_path / "example.toml").write_text(blocks("docs/rulebooks.md", "toml")[0])
    rulebook = RuleVersion(f"latest,{tmp_path / 'example.toml'}").rulebook("IEXG", date.max)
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
