"""What a diff's report and an audit's share: safe templates, inline files and a size limit."""

from base64 import b64encode
from collections.abc import Callable
from hashlib import sha256
from pathlib import Path

import jinja2
from markupsafe import Markup

from ruletape.replay.explain.sentences import meaning
from ruletape.replay.report import formats
from ruletape.units import format_clock

TEMPLATES = Path(__file__).with_name("templates")
TABLE_ROWS = 256

_LARGEST_BYTES = 4_500_000


def environment(*own_templates: Path) -> jinja2.Environment:
    made = jinja2.Environment(
        loader=jinja2.FileSystemLoader([*own_templates, TEMPLATES]),
        autoescape=True,
        finalize=formats.as_text,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    made.filters |= {
        "number": formats.number,
        "money": formats.money,
        "counted": formats.counted,
        "meaning": meaning,
        "clock": format_clock,
    }
    return made


def inline(name: str, *paths: Path) -> dict[str, Markup]:
    """The policy admits the page's own style and script, by their hashes, and nothing else."""
    text = "".join(path.read_text(encoding="utf-8") for path in paths)
    digest = b64encode(sha256(text.encode()).digest()).decode()
    return {name: Markup(text), f"{name}_hash": Markup(digest)}


def small_enough(render: Callable[[int], str]) -> bytes:
    """List half as much until the page can be sent. `render(n)` lists one part in n."""
    share = 1
    while len(page := render(share).encode()) > _LARGEST_BYTES and share <= TABLE_ROWS:
        share *= 2
    return page
