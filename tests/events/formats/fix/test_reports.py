import pytest

from ruletape.schemas.records import Cancel, Execution, Order, Reduce, Replace
from ruletape.units import CENT, DOLLAR

from support.fix import BUY, at, log_of, read, read_bytes

NEW = f"D|11=A|{BUY}"
ACK = f"8|11=A|37=7|17=0|150=0|{BUY}"
FILL = "8|11=A|37=7|17=E1|150=F|32=200|31=10"
CALL_50, CALL_55 = "XYZ241220C00050000", "XYZ241220C00055000"
SPREAD = f"AB|11=A|55=XYZ|54=1|38=10|44=1|555=2|600={CALL_50}|624=1|623=2|600={CALL_55}|624=2"
PRICED_LEGS = f"555=2|600={CALL_50}|623=2|637=2|600={CALL_55}|637=3"


@pytest.mark.parametrize("kind", ["150=1|20=0", "150=2|20=0", "150=F", "39=2"])
def test_a_fill_becomes_an_execution(kind):
    result = read(NEW, ACK, f"8|11=A|17=E1|{kind}|32=200|31=9.99|9730=TLY")
    fill = Execution(at(2), "A", 200, 999 * CENT, "TLY", firm="FIRM", exec_id="E1", sender="FIRM")
    fill.venue_id = "7"
    assert result.events[1:] == [fill]
    assert result.warnings == ""


@pytest.mark.parametrize("kind", ["150=2|20=3", "150=I|39=2", "150=6", "150=E"])
def test_a_status_report_is_not_a_fill(kind):
    assert read(NEW, f"8|11=A|17=0|{kind}|32=200|31=10").of(Execution) == []


@pytest.mark.parametrize(
    ("tags", "cents"),
    [
        ("12=0.60|13=3", 60),
        ("12=-0.0016|13=1", -32),
        ("12=0|13=3", 0),
        ("12=0.5|13=3|136=2|137=0.02|139=1|137=0.001|139=4|891=1", 72),
        ("12=0.05|13=2", None),
        ("12=1|13=3|136=1|137=0.1|891=2", None),
        ("12=1|13=3|479=EUR", None),
    ],
)
def test_the_fee_is_the_whole_total_or_unknown(tags, cents):
    result = read(NEW, f"{FILL}|{tags}")
    assert result.events[1].fee == (None if cents is None else cents * CENT)
    assert ("left unknown" in result.warnings) == (cents is None)


@pytest.mark.parametrize(
    ("tags", "qty"),
    [("20=1|150=1|32=200", 0), ("150=H", 0), ("20=2|150=1|32=150", 150), ("150=G|32=150", 150)],
)
def test_busts_and_corrections_name_the_fill_and_change_what_is_open(tags, qty):
    result = read(NEW, f"{FILL}|14=200", f"8|17=E2|19=E1|{tags}|31=10", "G|11=B|41=A|38=400")
    amended, replace = result.events[2:]
    assert (amended.id, amended.qty, amended.exec_id, amended.corrects) == ("A", qty, "E2", "E1")
    assert replace.qty == 400 - qty


def test_a_fill_is_named_for_the_replace_and_never_for_a_cancel():
    steps = NEW, "G|11=B|41=A|38=400", "F|11=C|41=B", FILL.replace("11=A", "11=C")
    assert read(*steps).events[-1].id == "B"


def test_fills_of_a_cross_are_named_for_its_sides():
    cross = "s|548=X|552=2|54=1|11=B|38=200|54=2|11=S|38=200|55=XYZ|44=10"
    fills = [f"8|11={side}|37=7|17=E1|150=2|32=200|31=10" for side in "BS"]
    assert [fill.id for fill in read(cross, *fills).of(Execution)] == ["X", "X/contra"]


@pytest.mark.parametrize(
    "reports",
    [
        ["legs"],
        ["whole", "legs"],
        ["legs", "whole"],
        ["priced"],
        ["priced", "legs"],
    ],
)
def test_a_complex_fill_is_recorded_once_for_each_leg(reports):
    texts = {
        "whole": ["442=3|32=3|31=1"],
        "priced": [f"442=3|32=3|31=1|{PRICED_LEGS}"],
        "legs": [
            "442=2|55=XYZ|200=202412|205=20|201=1|202=50|32=6|31=2",
            f"442=2|555=1|600={CALL_55}|32=3|31=3",
        ],
    }
    fills = [f"8|11=A|17=E1|150=F|{text}" for name in reports for text in texts[name]]
    result = read(SPREAD, *fills, "AC|11=B|41=A|38=8", to="ARCO")
    recorded = [(fill.series, fill.qty, fill.price) for fill in result.of(Execution)]
    assert recorded == [(CALL_50, 6, 2 * DOLLAR), (CALL_55, 3, 3 * DOLLAR)]
    assert result.events[-1].qty == 5


def life(prefix=""):
    """The venue's reports of an order that trades, is replaced and is cancelled."""
    return [
        f"{ACK}{prefix}",
        f"{FILL}|14=200{prefix}",
        f"8|11=B|41=A|37=7|17=0|150=5|38=400|44=11|14=200{prefix}",
        f"8|11=C|41=B|37=7|17=0|150=4{prefix}",
    ]


def session():
    ack, fill, replaced, cancelled = life()
    return [NEW, ack, fill, "G|11=B|41=A|38=400|44=11", replaced, "F|11=C|41=B", cancelled]


LIFE = [(Order, "A"), (Execution, "A"), (Replace, "A"), (Cancel, "B")]


def outline(result):
    return [(type(event), event.id) for event in result.events]


def test_a_drop_copy_alone_yields_the_requests_behind_it():
    result = read(*life("|56=DROP"))
    assert outline(result) == LIFE
    assert result.events[0] == Order(
        at(0), "A", "buy", 500, 10 * DOLLAR, "DROP", sender="DROP", venue_id="7"
    )
    assert result.events[2] == Replace(at(2), "A", "B", 200, 11 * DOLLAR, "DROP", venue_id="7")
    for what in ("an order", "a replace", "a cancel"):
        assert f"{what} is inferred" in result.warnings


def test_a_session_log_infers_nothing():
    result = read(*session())
    assert outline(result) == LIFE
    assert (result.warnings, result.seal.details) == ("", {})


def test_a_session_and_its_drop_copy_in_one_file_count_once():
    steps = [copy for step in session() for copy in [step, *[f"{step}|56=DROP"][: step[0] == "8"]]]
    assert outline(read(*steps)) == LIFE
    assert outline(read(*session(), *life("|56=DROP"))) == LIFE


def test_acknowledgements_logged_ahead_of_their_requests_count_once():
    result = read(*life(), f"{NEW}|9416=A", "G|11=B|41=A|38=400|44=11", "F|11=C|41=B")
    assert outline(result) == LIFE
    assert result.events[0].flags == ("alo",)


@pytest.mark.parametrize("address", ["", "|56=DROP"])
@pytest.mark.parametrize("with_reports", [True, False])
@pytest.mark.parametrize("step", [1, -1])
def test_orders_and_their_drop_copy_in_two_files_count_once(address, with_reports, step):
    sent = [text for text in session() if with_reports or text[0] != "8"]
    sent[0] += "|9416=A"
    result = read_bytes(*[log_of(*sent), log_of(*life(address))][::step])
    assert sorted(outline(result), key=repr) == sorted(LIFE, key=repr)
    assert result.of(Order)[0].flags == ("alo",)
    assert {event.sender for event in result.events} == {"FIRM"}


def test_a_cancel_known_only_to_the_drop_copy_reaches_the_order_in_the_other_file():
    result = read_bytes(log_of(NEW), log_of(f"{ACK}|56=DROP", "8|11=A|37=7|150=4|56=DROP"))
    assert result.events[1:] == [Cancel(at(1), "A", "FIRM", origin="venue")]


def test_other_orders_that_share_an_id_with_a_drop_copys_are_kept():
    other_size = log_of(f"{ACK}|56=DROP".replace("38=500", "38=100"))
    assert len(read_bytes(log_of(NEW), other_size).of(Order)) == 2
    assert len(read_bytes(log_of(f"{ACK}|56=ONE"), log_of(f"{ACK}|56=TWO")).of(Order)) == 2
    assert len(read_bytes(log_of(NEW), log_of(f"{NEW}|49=TWO")).of(Order)) == 2


def test_senders_behind_one_drop_copy_are_told_apart_by_order_id():
    result = read(ACK, ACK.replace("37=7", "37=8"), FILL)
    assert outline(result) == [(Order, "A"), (Order, "FIRM/8:A"), (Execution, "A")]


@pytest.mark.parametrize("missing", ["|44=10", "|40=2|44=10", "|38=500"])
def test_no_order_is_inferred_from_a_partial_acknowledgement(missing):
    result = read(ACK.replace(missing, ""), FILL)
    assert outline(result) == [(Execution, "A")]
    assert "lacks its side, size or price" in result.warnings


@pytest.mark.parametrize(
    ("tags", "origins"),
    [("59=0", ["venue"]), ("59=3", []), ("20003=3", ["rule"]), ("59=7", ["rule"])],
)
def test_an_unasked_cancel_says_whether_the_rules_decide_it(tags, origins):
    cancels = read(f"{NEW}|{tags}", ACK, "8|11=A|37=7|150=4").of(Cancel)
    assert [cancel.origin for cancel in cancels] == origins


def test_a_restatement_to_a_smaller_size_is_a_reduction():
    result = read(NEW, ACK, FILL, "8|11=A|150=D|151=0", "8|11=A|150=D|38=300")
    assert result.events[2:] == [Reduce(at(4), "A", 100, "FIRM", origin="venue")]


def test_an_order_that_the_venue_rejected_is_left_for_the_rules_to_judge():
    result = read(NEW, "8|11=A|37=NONE|150=8")
    assert outline(result) == [(Order, "A")]
    assert "venue rejected an order" in result.warnings


def test_the_end_of_an_ioc_order_from_another_file_is_not_a_cancel():
    assert read(f"8|11=A|37=7|150=4|{BUY}|59=3").events == []


def test_two_senders_crosses_with_one_id_keep_their_own_contra_fills():
    steps = []
    for firm in ("ONE", "TWO"):
        sides = "552=2|54=1|11=B|38=5|54=2|11=S|38=5"
        steps.append(f"s|49={firm}|548=X|55=XYZ241220C00050000|40=2|44=1|{sides}")
        steps.append(f"8|56={firm}|11=S|17={firm}|150=2|32=5|31=1")
    found = [event.id for event in read(*steps, to="AMXO").events]
    assert found == ["X", "X/contra", "TWO:X", "TWO:X/contra"]
