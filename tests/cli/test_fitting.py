import shlex

from hypothesis import given
from hypothesis import strategies as st

from ruletape.cli.fitting import in_parts, table, wrapped

words = st.text("ab-1,.$", min_size=1, max_size=12)
prose = st.lists(words, min_size=1, max_size=25).map(" ".join)


@given(prose, st.integers(40, 100))
def test_a_line_breaks_only_between_words(text, width):
    lines = wrapped(f"  old: {text}", width)
    assert max(map(len, lines)) <= width
    assert " ".join(lines).split() == ["old:", *text.split()]
    assert all(line.startswith(" " * 7) for line in lines[1:])


def test_piped_output_keeps_a_record_to_a_line():
    assert wrapped("word " * 99, None) == ["word " * 99]
    assert [len(lines) for lines in table(["a", "b"], [["word " * 99, "1"]], None)] == [1, 1]


def test_a_long_command_can_still_be_pasted():
    command = "  ruletape diff log.db --old historic --new 'latest,my own rules.toml' --html r.html"
    lines = wrapped(command, 44)
    assert max(map(len, lines)) <= 44
    assert shlex.split("\n".join(lines).replace("\\\n", "")) == shlex.split(command)


@given(st.lists(st.lists(prose | words, min_size=7, max_size=7), min_size=1, max_size=3))
def test_a_table_fits_and_loses_no_word(rows):
    _, *printed = table(list("ABCDEFG"), rows, 80)
    for row, lines in zip(rows, printed, strict=True):
        assert max(map(len, lines)) <= 80
        shown = [word for word in " ".join(lines).split() if not word.endswith(":")]
        wanted = " ".join(row).split()
        assert sorted(w for w in shown if w.strip("-")) == sorted(w for w in wanted if w.strip("-"))


def test_the_items_of_a_list_stay_apart():
    assert wrapped("  One two three", 10) == ["  One two", "    three"]
    assert wrapped("Warning: one two", 13) == ["Warning: one", "  two"]
    assert wrapped("One two three", 10) == ["One two", "three"]


def test_a_wide_table_of_figures_is_split_and_keeps_its_first_column():
    header, rows = ["Share", "Depth", "Volume"], [["10%", "1,170 (-16.3%)", "38,300"]]
    assert (
        list(in_parts(header, rows, None)) == list(in_parts(header, rows, 29)) == [(header, rows)]
    )
    assert list(in_parts(header, rows, 28)) == [
        (["Share", "Depth"], [["10%", "1,170 (-16.3%)"]]),
        (["Share", "Volume"], [["10%", "38,300"]]),
    ]
