"""Whatever is changed in a bundle, the check says so, even if the manifest is hashed again."""

import json
import random
import zipfile

import pytest

from ruletape.errors import InputError
from ruletape.projections.rules.rulebook import rulebook_from_json
from ruletape.replay.bundle import check_bundle, create_bundle, creating, generate_keys, keys
from ruletape.version import engine_version

from support.bundles import edited_database, frames, members_of, rehashed, repacked
from support.tampering import flipped

LISTED = ["seals.bin", "proofs.json", "records.bin", "rulebooks.json", "results.db", "report.html"]
OTHER_ENGINE = "0.9.0+0123456789ab"
XYZ = "XNAS/2024-03-01/XYZ"


@pytest.fixture
def check(tmp_path):
    return lambda members, **options: check_bundle(repacked(tmp_path / "b.zip", members), **options)


@pytest.fixture
def fault(check):
    def run(members, **options):
        found = check(members, **options)
        assert not found.ok
        return found.fault.kind, found.fault.place

    return run


def with_results(members, script, **claims):
    results = edited_database(members["results.db"], script)
    return rehashed(members | {"results.db": results}, **claims)


def with_rules(members, change):
    """Apply `change` to the rules of each rulebook, and give them their new digests."""
    text = members["rulebooks.json"].decode()
    document = json.loads(text)
    for book in document["rulebooks"].values():
        change(book["rules"])
    text = json.dumps(document)
    for digest, book in document["rulebooks"].items():
        text = text.replace(digest, rulebook_from_json(book).digest)
    return members | {"rulebooks.json": text.encode()}


@pytest.mark.parametrize("name", LISTED)
def test_a_flipped_cut_or_dropped_member_is_named(members, fault, name):
    assert fault(members | {name: flipped(members[name], 40)}) == ("changed", name)
    assert fault(members | {name: members[name][:-1]}) == ("truncated", name)
    del members[name]
    assert fault(members) == ("missing", name)


def test_swapped_members_are_caught(members, fault):
    swapped = {"seals.bin": members["records.bin"], "records.bin": members["seals.bin"]}
    assert fault(members | swapped)[1] == "seals.bin"


def test_the_signature_covers_the_manifest(case, members, fault):
    for name in ("manifest.json", "manifest.sig"):
        for data in (flipped(members[name], 50), members[name][:-1]):
            assert fault(members | {name: data}, key=case.public) == ("changed", "manifest.sig")
        without = {other: data for other, data in members.items() if other != name}
        assert fault(without, key=case.public) == ("missing", name)


def test_signing_again_with_another_key_is_caught(case, members, fault, check, tmp_path):
    generate_keys(tmp_path / "forger.pem", tmp_path / "forger.pub")
    forger = keys.load_private(tmp_path / "forger.pem", None)
    members["manifest.sig"] = forger.sign(members["manifest.json"])
    assert check(members, key=tmp_path / "forger.pub").ok
    assert check(members, key=case.public).signature == "invalid"
    members["signer.pub.pem"] = (tmp_path / "forger.pub").read_bytes()
    assert fault(members, key=case.public) == ("changed", "manifest.sig")


@pytest.mark.parametrize(
    ("name", "change", "expected"),
    [
        ("records.bin", lambda r: [flipped(r[0], -3), *r[1:]], "changed: source 1"),
        ("records.bin", lambda r: [r[0], flipped(r[1], -3), r[2]], f"changed: source 2, {XYZ}"),
        ("records.bin", lambda r: r[:2], f"missing: source 4, {XYZ}"),
        ("records.bin", lambda r: [r[0], r[2], r[1]], f"changed: source 2, {XYZ}"),
        ("records.bin", lambda r: [*r[:2], r[2][:-1]], "truncated: records.bin"),
        ("records.bin", lambda r: [*r, r[2]], "unsealed: records.bin"),
        ("seals.bin", lambda s: [s[0], flipped(s[1], 20), s[2]], "changed: seal 2"),
        ("seals.bin", lambda s: s[:2], "missing: seal 4"),
        ("seals.bin", lambda s: s[::-1], "changed: seal 1"),
        ("seals.bin", lambda s: [*s[:2], s[2][:-1]], "truncated: seals.bin"),
        ("seals.bin", lambda s: [*s, s[0]], "unsealed: seals.bin"),
    ],
)
def test_records_and_seals_are_held_to_the_root(members, fault, name, change, expected):
    members[name] = b"".join(change(frames(members[name])))
    assert ": ".join(fault(rehashed(members))).startswith(expected)


@pytest.mark.parametrize("engine", [engine_version(), OTHER_ENGINE])
@pytest.mark.parametrize(
    "script",
    [
        "UPDATE fills_data SET qty = qty + 1",
        "UPDATE fills_data SET qty = qty + 0.0",
        "UPDATE fills_data SET record = 99",
        "DELETE FROM differences_data",
        "UPDATE differences_labels SET cause = 'knock-on'",
        "INSERT INTO findings_rows (id) VALUES (1)",
        "UPDATE total_rows SET fees = '5'",
        "UPDATE sources SET name = 'another.csv'",
        "UPDATE run SET value = '[\"a\", \"b\"]' WHERE key = 'rules'",
        "DROP VIEW fills; CREATE VIEW fills AS SELECT 1",
        "DROP VIEW differences",
        "CREATE TRIGGER t AFTER DELETE ON run BEGIN DELETE FROM fills_data; END",
        """DROP TABLE run; CREATE VIEW run AS WITH RECURSIVE n(i) AS
           (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT i AS key, i AS value FROM n""",
    ],
)
def test_results_are_held_to_the_replay_whichever_engine_is_claimed(members, fault, script, engine):
    claim = f"UPDATE run SET value = '\"{engine}\"' WHERE key = 'engine';"
    assert fault(with_results(members, claim + script, engine=engine))[1].startswith("results.db")


def test_results_that_are_no_database_are_a_fault(members, fault):
    for data in (b"", b"junk" * 99, members["results.db"][:5000]):
        assert fault(rehashed(members | {"results.db": data}))[1] == "results.db"


def test_another_engines_bundle_checks_and_its_wording_is_not_vouched_for(members, check, fault):
    older = f"""UPDATE run SET value = '"{OTHER_ENGINE}"' WHERE key = 'engine';
                UPDATE streams SET checkpoint = 'other';"""
    members["report.html"] = b"<p>An older design.</p>"
    found = check(with_results(members, older, engine=OTHER_ENGINE))
    assert (found.ok, found.report, found.unconfirmed) == (True, "hashed", [])
    reworded = "UPDATE differences_data SET old = 'in other words'"
    found = check(with_results(members, older + reworded, engine=OTHER_ENGINE))
    assert (found.ok, found.unconfirmed) == (True, ["differences_data.old"])
    assert fault(with_results(members, reworded))[1].startswith("results.db")


def test_a_rule_that_a_bundle_predates_takes_its_baseline_value(case, tmp_path, monkeypatch):
    def without_a_rule(versions, streams, whole=creating.rulebooks_bytes):
        def drop(rules):
            rules[:] = [rule for rule in rules if rule["key"] != "reserve.refill"]

        return with_rules({"rulebooks.json": whole(versions, streams)}, drop)["rulebooks.json"]

    monkeypatch.setattr(creating, "rulebooks_bytes", without_a_rule)
    create_bundle(case.log, tmp_path / "b.zip", selection=case.options["selection"])
    found = check_bundle(tmp_path / "b.zip")
    assert (found.ok, found.digests) == (True, case.made.digests[:1])
    assert found.rulebook_departures == ["XNAS reserve.refill is only in this release"]


def test_the_report_is_held_to_the_replay(members, fault):
    members["report.html"] += b"<p>All is well.</p>"
    assert fault(rehashed(members)) == ("changed", "report.html")


@pytest.mark.parametrize("value", ["price-time", "nonsense", None, 7])
def test_a_rulebook_is_held_to_the_results(members, check, value):
    def change(rules):
        next(rule for rule in rules if rule["key"] == "allocation")["value"] = value

    assert not check(rehashed(with_rules(members, change))).ok


@pytest.mark.parametrize(
    "claims",
    [
        {"digests": ["0" * 64] * 2},
        {"root": "0" * 64},
        {"sources": 3},
        {"sources": 2**62},
        {"sources": "4"},
        {"rules": ["latest", "historic"]},
        {"rules": []},
        {"change": "SR-IEX-2024-04"},
        {"change": "SR-NONE"},
        {"selection": {"venues": [], "symbols": [], "from": None, "to": None}},
        {"selection": {"venues": [], "symbols": ["NONE"], "from": None, "to": None}},
        {"selection": 1},
        {"members": {"../escape": {"size": 0, "sha256": ""}}},
        {"format": "other"},
    ],
    ids=str,
)
def test_the_manifest_cannot_claim_what_is_not_so(members, check, claims):
    assert not check(rehashed(members, **claims)).ok


@pytest.mark.parametrize("name", ["manifest.json", "proofs.json", "rulebooks.json"])
@pytest.mark.parametrize("data", [b"", b"7", b"[1]", b"{}", b"\xff", b"[" * 9999], ids=len)
def test_malformed_json_is_a_fault(members, fault, name, data):
    changed = members | {name: data}
    assert fault(changed if name == "manifest.json" else rehashed(changed)) == ("changed", name)


def test_a_later_format_asks_for_an_upgrade(members, check):
    with pytest.raises(InputError, match="Upgrade"):
        check(rehashed(members, version=3))


def test_a_source_left_out_takes_completeness_with_it(case, tmp_path, monkeypatch):
    """The forger's own Ruletape passes over source 4, and all else is made honestly."""

    def plan_jobs(*arguments, honest=creating.plan_jobs):
        [job] = honest(*arguments)
        job.plan.links.pop()
        return [job]

    monkeypatch.setattr(creating, "plan_jobs", plan_jobs)
    create_bundle(case.log, tmp_path / "b.zip", **case.options)
    found = check_bundle(tmp_path / "b.zip", root=case.made.root)
    assert (found.ok, found.events, found.seals_withheld) == (True, 3, 2)
    members = rehashed(members_of(tmp_path / "b.zip"), sources=2)
    assert not check_bundle(repacked(tmp_path / "b.zip", members), root=case.made.root).ok


@pytest.mark.parametrize("name", ["notes.txt", "../escape", "{tmp}/escape", "results.db/"])
def test_an_unlisted_member_fails_and_nothing_is_written(members, fault, tmp_path, name):
    name = name.format(tmp=tmp_path)
    assert fault(members | {name: b""}, extract=tmp_path / "out")[1] == name
    assert [path.name for path in tmp_path.iterdir()] == ["b.zip"]


def test_a_member_given_twice_fails(members, tmp_path):
    path = repacked(tmp_path / "b.zip", {"report.html": b"false"})
    with zipfile.ZipFile(path, "a") as archive, pytest.warns(UserWarning, match="Duplicate"):
        for name, data in members.items():
            archive.writestr(name, data)
    assert "more than once" in check_bundle(path).fault.detail


def test_a_member_that_is_a_link_fails(members, fault):
    link = zipfile.ZipInfo("report.html")
    link.external_attr = 0o120777 << 16
    members[link] = members.pop("report.html")
    assert fault(members) == ("changed", "report.html")


def test_a_bomb_is_refused_before_it_is_unpacked(members, check):
    found = check(rehashed(members | {"results.db": bytes(60_000_000)}))
    assert "would expand" in found.fault.detail and found.signature is None
    assert (
        "more than it can be" in check(members | {"manifest.json": b" " * 5_000_000}).fault.detail
    )


def test_an_archive_cut_short_fails_with_status_one(cli, case, tmp_path):
    (tmp_path / "b.zip").write_bytes(case.bundle.read_bytes()[:-30])
    printed = json.loads(cli("bundle", "check", tmp_path / "b.zip", "--json", status=1).stdout)
    assert (printed["ok"], printed["fault"]["kind"]) == (False, "truncated")


def test_any_flipped_bit_is_caught_or_changes_no_member(case, tmp_path):
    create_bundle(case.log, path := tmp_path / "b.zip", key=case.private)
    data, members, chance = path.read_bytes(), members_of(path), random.Random(8)
    directory = range(data.index(b"PK\x01\x02", len(data) - 600), len(data))
    caught = 0
    for position in [*chance.sample(range(len(data)), 150), *chance.sample(directory, 60)]:
        path.write_bytes(flipped(data, position, 1 << chance.randrange(8)))
        ok = check_bundle(path, key=case.public).ok
        caught += not ok
        assert not ok or members_of(path) == members, position
    assert caught > 160
