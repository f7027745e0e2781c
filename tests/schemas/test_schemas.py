"""Stored logs must open for ever, so a schema never changes by accident."""

import pytest

from ruletape.schemas import catalog, codec, generate

# A new fingerprint is a new format: logs that carry the old one must still be read.
FINGERPRINTS = {
    "batch": "25728e5862f52dcc",
    "seal": "01ea3cd388469d0f",
    "event": "96d534410f944054",
}


@pytest.mark.parametrize(("name", "fingerprint"), FINGERPRINTS.items())
def test_the_fingerprints_are_pinned(name, fingerprint):
    assert catalog.single_object_prefix(catalog.load(name)).hex() == f"c301{fingerprint}"


def test_the_codec_names_the_schemas_that_it_writes():
    assert codec.BATCH_V1_PREFIX.hex() == "c301" + FINGERPRINTS["batch"]
    assert codec.SEAL_PREFIX.hex() == "c301" + FINGERPRINTS["seal"]


def test_version_2_only_appends_to_version_1():
    later = {one["name"]: one for one in catalog.read_file("v2/types")}
    for one in catalog.read_file("types"):
        for part in ("fields", "symbols"):
            assert later[one["name"]].get(part, [])[: len(one.get(part, []))] == one.get(part, [])
        added = later[one["name"]].get("fields", [])[len(one.get("fields", [])) :]
        assert [field["name"] for field in added if "default" not in field] == []


def test_the_generated_files_are_not_stale():
    pytest.importorskip("ruff", reason="the generator formats its output with ruff")
    for path, text in generate.sources().items():
        assert path.read_text(encoding="utf-8") == text, "run python -m ruletape.schemas.generate"
