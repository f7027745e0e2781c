"""Real logs, with the answers that come with them."""

from ruletape.schemas.records import Cancel, Execution, Order

from support.fix import read_bytes


def sample(samples, pattern):
    [path] = (samples / "fix").glob(pattern)
    return read_bytes(path.read_bytes())


def test_every_order_of_a_session_log_is_cancelled(samples):
    result = sample(samples, "FIX.4.2-KOD-BON*")
    orders = sorted(order.id for order in result.of(Order))
    assert (len(orders), len(result.events)) == (602, 1204)
    assert sorted(cancel.id for cancel in result.of(Cancel)) == orders
    [warning] = result.seal.warnings
    assert "--venue" in warning


def test_a_drop_copy_with_no_line_breaks(samples):
    result = sample(samples, "nasdaq_nordic*")
    assert (len(result.of(Execution)), len(result.of(Order)), len(result.events)) == (40, 24, 64)
    assert {order.display for order in result.of(Order)} == {None}
    assert "checksum" not in result.warnings


def test_a_log_whose_lengths_and_checksums_are_zero(samples):
    result = sample(samples, "fix2json*")
    assert (len(result.of(Order)), len(result.of(Execution))) == (75, 25)
    assert sum(event.qty == 0 for event in result.events) == 4
    assert {fill.id for fill in result.of(Execution)} <= {order.id for order in result.of(Order)}
    assert "length (9) is wrong or missing (100 times" in result.warnings
