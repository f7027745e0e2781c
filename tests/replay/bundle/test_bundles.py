"""Making a bundle, and checking one that nobody has touched."""

import json
import shutil
import subprocess
from datetime import date
from hashlib import sha256

import pytest
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ec

from ruletape.events.log.copy import copy_log
from ruletape.events.log.stores.bundle import archive
from ruletape.events.streams import Selection
from ruletape.replay.bundle import check_bundle, create_bundle
from ruletape.replay.diff.study import diff_log
from ruletape.replay.run.replay import replay_log
from ruletape.schemas.records import Clock, Close

from support.bundles import frames, members_of, repacked
from support.logs import append_events
from support.orders import DAY_NS, OPEN_NS, orders, root_of


def test_a_signed_diff_checks_and_gives_the_digests_of_diff(cli, case):
    result = cli("bundle", "check", case.bundle, "--key", case.public, "--json")
    found, diff = json.loads(result.stdout), diff_log(case.log, **case.options)
    assert diff.differences and found["digests"] == [diff.old.digest, diff.new.digest]
    assert (found["ok"], found["signature"], found["key"]) == (True, "valid", case.made.key)
    assert (found["root"], found["events"], found["streams"]) == (root_of(case.log), 4, 1)
    assert (found["report"], found["seals_withheld"]) == ("regenerated", 1)


def test_checking_needs_no_log_and_opens_no_overlay(case, tmp_path):
    log, overlay = shutil.copy(case.log, tmp_path / "log"), tmp_path / "what-if.toml"
    overlay.write_text('[XNAS]\nallocation = "pro-rata"\n')
    create_bundle(log, tmp_path / "b.zip", rules=str(overlay))
    log.unlink()
    overlay.unlink()
    found = check_bundle(tmp_path / "b.zip")
    assert (found.ok, found.rulebooks_shipped) == (True, False)
    assert found.rulebook_departures == ["XNAS allocation is pro-rata, not price-time"]


def test_a_replay_of_everything_is_complete_and_says_it_is_unsigned(cli, case, tmp_path):
    cli("bundle", "create", case.log, tmp_path / "b.zip", "--rules", "latest")
    found = check_bundle(tmp_path / "b.zip")
    assert found.digests == [replay_log(case.log, "latest").digest]
    assert (found.seals_withheld, found.rulebooks_shipped, found.report) == (0, True, "absent")
    assert (
        "NOT CHECKED: the bundle is unsigned" in cli("bundle", "verify", tmp_path / "b.zip").stdout
    )
    assert (
        "nobody signed"
        in cli("bundle", "check", tmp_path / "b.zip", "--key", case.public, status=1).stdout
    )


def test_a_filing_is_bundled_under_the_shipped_rulebooks(case, tmp_path):
    create_bundle(case.log, tmp_path / "b.zip", change="sr-iex-2024-04")
    found = check_bundle(tmp_path / "b.zip")
    assert (found.ok, found.change, found.rulebooks_shipped) == (True, "SR-IEX-2024-04", True)


def test_what_was_not_proved_is_said_plainly(cli, case):
    printed = cli("bundle", "check", case.bundle).stdout
    for words in ("NOT CHECKED. Give --key", "NOT PROVED", "the maker's overlay on the ones"):
        assert words in printed


def test_the_root_must_be_the_one_given(cli, case):
    cli("bundle", "check", case.bundle, "--root", root_of(case.log).upper())
    cli("bundle", "check", case.bundle, "--root", "0" * 64, status=1)
    cli("bundle", "check", case.bundle, "--root", "0", status=2)


def test_the_same_inputs_give_the_same_bytes_from_any_store(case, broker, tmp_path):
    copy_log(case.log, url := broker.url())
    for log in (shutil.copy(case.log, tmp_path / "moved.db"), url):
        create_bundle(log, tmp_path / "again.zip", key=case.private, **case.options)
        assert (tmp_path / "again.zip").read_bytes() == case.bundle.read_bytes()
    assert case.made.sha256 == sha256(case.bundle.read_bytes()).hexdigest()


def test_only_a_shared_sources_seal_tells_of_another_symbol(case, members):
    assert [name for name, data in members.items() if b"SECRET" in data] == []
    assert [name for name, data in members.items() if b"SHARED" in data] == ["seals.bin"]
    assert case.made.other_streams == 2  # SHARED, and XYZ on the day before.


def test_all_seals_prove_completeness_without_other_events(case, tmp_path):
    create_bundle(case.log, tmp_path / "b.zip", all_seals=True, **case.options)
    found, members = check_bundle(tmp_path / "b.zip"), members_of(tmp_path / "b.zip")
    assert (found.ok, found.seals_withheld, found.digests) == (True, 0, case.made.digests)
    assert [name for name, data in members.items() if b"SECRET" in data] == ["seals.bin"]
    assert b"SECRETFIRM" not in members["seals.bin"]


def test_of_earlier_days_only_the_reference_batches_are_held(tmp_path):
    before = [Clock(time_ns=OPEN_NS - DAY_NS)] * 5 + [
        Close(time_ns=OPEN_NS - DAY_NS, qty=1, price=1)
    ]
    rows = [("XNYS", "S0", event) for event in before] + orders(3, symbols=1)
    append_events(tmp_path / "log", rows, batch_events=1)
    create_bundle(tmp_path / "log", tmp_path / "b", selection=Selection(first_day=date(2024, 3, 1)))
    assert len(frames(members_of(tmp_path / "b")["records.bin"])) == 1 + 3
    assert check_bundle(tmp_path / "b").ok


def test_a_bundle_packed_again_by_another_tool_still_checks(case, members, tmp_path):
    again = repacked(tmp_path / "b.zip", dict(reversed(members.items())))
    assert check_bundle(again, key=case.public).ok


def test_a_bundle_that_would_look_like_a_bomb_is_stored_instead(case, tmp_path, monkeypatch):
    monkeypatch.setattr(archive, "_ALLOWANCE", 0)
    monkeypatch.setattr(archive, "_EXPANSION", 1)
    create_bundle(case.log, tmp_path / "b.zip")
    assert check_bundle(tmp_path / "b.zip").ok and not check_bundle(case.bundle).ok


def test_extracting_writes_the_members_to_a_new_folder_only(cli, case, members, tmp_path):
    cli("bundle", "check", case.bundle, "--extract", tmp_path / "out")
    assert {path.name: path.read_bytes() for path in (tmp_path / "out").iterdir()} == members
    assert cli("show", tmp_path / "out/results.db", "differences", "--json").stdout
    cli("bundle", "check", case.bundle, "--extract", tmp_path / "out", status=2)


def test_only_a_bundle_is_ever_written_over(cli, case, tmp_path):
    other = repacked(tmp_path / "other.zip", {"manifest.json": b"{}"})
    for path in (case.log, case.private, other):
        before = path.read_bytes()
        assert "left alone" in cli("bundle", "create", case.log, path, status=2).stderr
        assert "not a Ruletape bundle" in cli("bundle", "check", path, status=2).stderr
        assert path.read_bytes() == before
    cli("bundle", "create", case.log, shutil.copy(case.bundle, tmp_path / "b.zip"))
    assert check_bundle(tmp_path / "b.zip").report == "absent"


@pytest.mark.parametrize(
    "words",
    ["--rules latest --change SR-IEX-2024-04", "--old latest", "--symbol NONE", "--key none.pem"],
)
def test_bad_usage_writes_nothing(cli, case, tmp_path, words):
    cli("bundle", "create", case.log, tmp_path / "b.zip", *words.split(), status=2)
    assert list(tmp_path.iterdir()) == []


def test_keygen_keeps_the_private_key_private_and_overwrites_nothing(cli, tmp_path):
    cli("bundle", "keygen", tmp_path / "k.pem")
    before = (tmp_path / "k.pem").read_bytes()
    assert (tmp_path / "k.pem").stat().st_mode & 0o077 == 0
    cli("bundle", "keygen", tmp_path / "k.pem", status=2)
    cli("bundle", "keygen", tmp_path / "new.pem", tmp_path / "k.pem", status=2)
    assert (tmp_path / "k.pem").read_bytes() == before
    assert sorted(path.name for path in tmp_path.iterdir()) == ["k.pem", "k.pub.pem"]


def test_an_encrypted_key_needs_its_passphrase(cli, case, tmp_path, monkeypatch):
    create = ["bundle", "create", case.log, tmp_path / "b.zip", "--key", tmp_path / "k.pem"]
    monkeypatch.setenv("RULETAPE_KEY_PASSPHRASE", "pâss phrase")
    cli("bundle", "keygen", tmp_path / "k.pem", "--encrypt")
    cli(*create)
    cli("bundle", "check", tmp_path / "b.zip", "--key", tmp_path / "k.pub.pem")
    monkeypatch.setenv("RULETAPE_KEY_PASSPHRASE", "wrong")
    assert "does not open it" in cli(*create, status=2).stderr
    monkeypatch.delenv("RULETAPE_KEY_PASSPHRASE")
    assert "Set RULETAPE_KEY_PASSPHRASE" in cli(*create, status=2).stderr


def test_the_wrong_kind_of_key_is_bad_input(cli, case, tmp_path):
    curve = ec.generate_private_key(ec.SECP256R1()).public_key()
    form = serialization.Encoding.PEM, serialization.PublicFormat.SubjectPublicKeyInfo
    (tmp_path / "ec.pem").write_bytes(curve.public_bytes(*form))
    for key in (case.private, case.log, tmp_path / "ec.pem", tmp_path / "none"):
        cli("bundle", "check", case.bundle, "--key", key, status=2)
    for key in (case.public, case.log):
        cli("bundle", "create", case.log, tmp_path / "b.zip", "--key", key, status=2)


def test_keys_and_signatures_work_with_openssl(case, tmp_path):
    def openssl(words):
        command = ["openssl", *words.split()]
        return subprocess.run(command, cwd=tmp_path, check=True, capture_output=True).stdout

    if not shutil.which("openssl") or not openssl("version").startswith(b"OpenSSL 3"):
        pytest.skip("OpenSSL 3 is not installed")
    openssl("genpkey -algorithm ed25519 -aes256 -pass pass:word -out k.pem")
    openssl("pkey -in k.pem -passin pass:word -pubout -out pub.pem")
    made = create_bundle(case.log, tmp_path / "b.zip", key=tmp_path / "k.pem", passphrase="word")
    assert check_bundle(tmp_path / "b.zip", key=tmp_path / "pub.pem", extract=tmp_path / "x").ok
    openssl(
        "pkeyutl -verify -pubin -inkey pub.pem -rawin -in x/manifest.json -sigfile x/manifest.sig"
    )
    assert made.key == sha256(openssl("pkey -pubin -in pub.pem -outform DER")).hexdigest()
