"""A bundle and a report disclose a withdrawal, and a bundle can neither hide nor invent one."""

import pytest

import ruletape as rt
from ruletape.events.log.log import Log
from ruletape.events.log.stores.base import NewSource
from ruletape.events.log.withdrawal import Withdrawal
from ruletape.replay.bundle import creating
from ruletape.replay.bundle.excerpt import write_excerpt

from support.importing import orders_csv

REASON = "wrong <b>zone</b>"


@pytest.fixture
def log(tmp_path):
    """Source 2 is withdrawn by record 3, and imported again as source 4."""
    log = tmp_path / "log"
    (tmp_path / "other.csv").write_bytes(orders_csv(2, ("ABC",)))
    (tmp_path / "day.csv").write_bytes(orders_csv(3))
    rt.import_files(log, [tmp_path / "other.csv", tmp_path / "day.csv"])
    rt.withdraw_source(log, "day.csv", REASON)
    rt.import_files(log, [tmp_path / "day.csv"], rt.ImportOptions(timezone="UTC"))
    return log


@pytest.mark.parametrize("all_seals", [False, True])
def test_it_is_disclosed_by_the_bundle_its_check_and_its_report(cli, log, tmp_path, all_seals):
    bundle, chosen = tmp_path / "case.zip", rt.Selection(symbols=("XYZ",))
    made = rt.create_bundle(
        log, bundle, old="historic", new="latest", selection=chosen, all_seals=all_seals
    )
    found = rt.check_bundle(bundle, extract=tmp_path / "case")
    assert found.ok and found.events == 3 and found.withdrawn == made.withdrawn
    assert [(gone.source, gone.name, gone.reason) for gone in found.withdrawn] == [
        (2, "day.csv", REASON)
    ]
    assert REASON in cli("bundle", "check", bundle).stdout
    assert "wrong &lt;b&gt;zone" in (tmp_path / "case/report.html").read_text()
    assert rt.verify_log(bundle).ok and rt.replay_log(bundle).events == 3


def forged(log, tmp_path, monkeypatch, change):
    """Write the excerpt of a log that has been doctored in memory, under the true root."""

    def doctored(whole, plans, folder, **options):
        root = whole.root
        change(whole)
        write_excerpt(whole, plans, folder, **options)
        assert whole.root == root

    monkeypatch.setattr(creating, "write_excerpt", doctored)
    with pytest.raises(rt.IntegrityError) as caught:  # Creating reads it back as a check does.
        rt.create_bundle(log, tmp_path / "case.zip")
    return str(caught.value)


def test_a_bundle_cannot_show_a_later_seal_without_the_withdrawal(log, tmp_path, monkeypatch):
    said = forged(log, tmp_path, monkeypatch, lambda whole: setattr(whole, "withdrawals", ()))
    assert "seal 4: missing: it follows the withdrawals [3]" in said


def test_a_bundle_cannot_give_another_reason(log, tmp_path, monkeypatch):
    def reword(whole):
        whole.sealed[2] = Withdrawal.decode(whole.sealed[2])._replace(reason="none").encode()

    assert "its proof does not lead to the root" in forged(log, tmp_path, monkeypatch, reword)


def test_a_withdrawal_must_describe_its_source(log):
    with Log.open(log) as opened:
        false = Withdrawal(1, (("innocent.csv", bytes(32)),), "why", (3,))
        opened.store.append(lambda seals: [NewSource(false.encode(), ())])
    assert "does not describe source 1" in rt.verify_log(log).fault.detail
