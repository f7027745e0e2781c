import re
from collections import Counter, defaultdict
from pathlib import Path

import pytest

from support import scenarios

DOCS = Path(__file__).parents[2] / "docs"
VARIANTS = [
    v for path in sorted(scenarios.FOLDER.rglob("*.toml")) for v in scenarios.variants(path)
]
PARAGRAPHS = defaultdict(set)
for _variant in VARIANTS:
    if "page" in _variant.case:
        PARAGRAPHS[_variant.case["page"]].update(_variant.case["paragraphs"])


@pytest.mark.parametrize(
    ("variant", "under"),
    [pytest.param(v, under, id=v.label(under)) for v in VARIANTS for under in v.case["under"]],
)
def test_case(variant, under):
    assert scenarios.observed(variant, under) == variant.expected(under)

    rows, net = scenarios.tables(variant, under), Counter()
    for fill in rows["fills"]:
        net[fill["symbol"], fill["price"]] += fill["qty"] * (1 if fill["side"] == "buy" else -1)
    assert not any(net.values()), "bought and sold differ"
    assert all(row["reason"] and row["rule"] for row in rows["rejects"] + rows["cancels"])


@pytest.mark.parametrize("page", sorted(PARAGRAPHS))
def test_the_docs_list_exactly_the_paragraphs_that_have_cases(page):
    tables = re.findall(
        r"^\| Paragraph \|.*\n\|-.*\n((?:\|.*\n)+)", (DOCS / page).read_text(), re.M
    )
    listed = {row.split("|")[1].strip() for table in tables for row in table.splitlines()}
    assert listed == PARAGRAPHS[page]
