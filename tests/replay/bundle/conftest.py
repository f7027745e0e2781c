from datetime import date
from types import SimpleNamespace

import pytest

from ruletape.events.streams import Selection
from ruletape.replay.bundle import create_bundle, generate_keys

from support.bundles import HEADER, SOURCES, members_of


@pytest.fixture(scope="package")
def case(cli, tmp_path_factory):
    """A signed diff of XYZ on 1 March, which reads sources 1, 2 and 4 of a log of four."""
    folder = tmp_path_factory.mktemp("case")
    for name, rows in SOURCES.items():
        (folder / name).write_text(HEADER + rows)
    cli("import", folder / "log.db", *(folder / name for name in SOURCES))
    (folder / "pro-rata.toml").write_text('[XNAS]\nallocation = "pro-rata"\n')
    private, public = folder / "signer.pem", folder / "signer.pub.pem"
    generate_keys(private, public)
    options = {
        "old": "historic",
        "new": f"historic,{folder / 'pro-rata.toml'}",
        "selection": Selection(symbols=("XYZ",), first_day=date(2024, 3, 1)),
    }
    log, bundle = folder / "log.db", folder / "case.zip"
    made = create_bundle(log, bundle, key=private, **options)
    return SimpleNamespace(
        log=log, bundle=bundle, private=private, public=public, options=options, made=made
    )


@pytest.fixture
def members(case):
    return members_of(case.bundle)
