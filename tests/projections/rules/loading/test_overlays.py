"""Users' own TOML."""

from datetime import date

import pytest

from ruletape.errors import InputError
from ruletape.projections.rules.loading.versions import RuleVersion

DAY = date(2024, 3, 1)


@pytest.fixture
def version(tmp_path):
    def with_overlays(*texts):
        paths = [tmp_path / f"{number}.toml" for number in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_text(text)
        return RuleVersion(",".join(map(str, paths)))

    return with_overlays


@pytest.mark.parametrize(
    ("line", "value"),
    [
        ('fees.TL = "0.0030"', 3_000_000),
        ("fees.TL = 0.000000007", 7),
        ('fees.TLSY = "-0.002"', -2_000_000),
        ('fees.TL = "unknown"', None),
        ('fees_under_dollar.TL = "0.3%"', 3_000_000),
        ("round_lot = 1_000", 1000),
        ("post_only.offered = false", False),
    ],
)
def test_a_value_is_read_exactly_and_cites_the_overlay(version, line, value):
    key = line.split()[0]
    rule = version(f"[IEXG]\n{line}").rulebook("IEXG", DAY)[key]
    assert (rule.value, rule.basis, rule.origin) == (value, "overlay", "0.toml")
    assert rule.cite.startswith(f"0.toml: IEXG.{key} = ")


def test_the_last_overlay_wins_and_other_venues_are_untouched(version):
    overlaid = version("XASE.round_lot = 10\nXASE.reserve.alo = false", "XASE.round_lot = 40")
    plain, rulebook = RuleVersion(), overlaid.rulebook("XASE", DAY)
    assert rulebook["round_lot"].number == 40
    assert rulebook.changed_keys(plain.rulebook("XASE", DAY)) == {"round_lot", "reserve.alo"}
    assert rulebook.digest != plain.rulebook("XASE", DAY).digest
    assert overlaid.rulebook("XCIS", DAY).digest == plain.rulebook("XCIS", DAY).digest


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('XNAS.alocation = "pro-rata"', "XNAS.alocation is not a rule.*allocation"),
        ('XNAS.allocation = "prorata"', "XNAS.allocation: 'prorata' is not one of.*pro-rata"),
        ("XNAS.allocation = [1]", "is not one of"),
        ('XNAS.fees.REMOV = "0.003"', "XNAS.fees.REMOV is not a rule"),
        ("XNAS.routing = false", "XNAS.routing is not a rule that can be set"),
        ('allocation = "pro-rata"', "must stand under a venue's table"),
        ('IEXG.fees.TL = "30 mils"', "IEXG.fees.TL: .* not a decimal number"),
        ("IEXG.fees.TL = 3e-3", "not a decimal number"),
        ("IEXG.fees.TL = true", "not a number"),
        ('IEXG.fees.TL = "0.0000000001"', "more than nine decimal places"),
        ('XASE.alo.offered = "no"', "not true or false"),
        ("XNAS.round_lot = 0", "too small"),
        ("XNAS.round_lot = 1.5", "not a whole number"),
        ('XNAS.ticks.above = "0"', "too small"),
        ('XNAS.ticks.above = "unknown"', "not a decimal number"),
        ("[XNAS", "not valid TOML"),
    ],
)
def test_a_mistake_names_the_file_the_key_and_the_cause(version, text, message):
    with pytest.raises(InputError, match=f"0.toml: .*{message}"):
        version(text)


def test_a_venue_must_be_in_the_rulebooks_or_the_log(version):
    overlaid = version('MEMX.allocation = "pro-rata"')
    overlaid.check_venues(["MEMX"])
    with pytest.raises(InputError, match="have a venue MEMX"):
        overlaid.check_venues(["XNAS"])
