"""Damaged logs give valid events or an InputError, and never a credential."""

import io
import os
import random

import pytest

from ruletape.errors import InputError
from ruletape.events.formats import fix
from ruletape.events.formats.checks import check_event
from ruletape.events.formats.reader import ImportOptions, Source
from ruletape.events.log.packing import unpack
from ruletape.events.log.sink import Sink
from ruletape.events.log.staged import Staged
from ruletape.events.streams import Stream
from ruletape.schemas.batches import decode_events
from ruletape.schemas.records import Execution
from ruletape.units import MAX_PRICE, MAX_QTY, MAX_TIME, MIN_TIME

from support.fix import BUY, log_of

ROUNDS = int(os.environ.get("RULETAPE_FUZZ_ROUNDS", "400"))
LEGS = "555=2|600=XYZ|608=OC|611=20241220|612=50|623=2|624=1|600=XYZ241220P00055000|624=2"
TEXTS = [
    "A|553=s3cret|554=s3cret|95=6|96=s3cret",
    f"D|11=A|{BUY}|111=100|9416=A|18=f|115=C|453=1|448=P|452=1|204=0",
    f"8|11=A|37=7|17=0|150=0|128=C|{BUY}",
    "8|11=A|37=7|17=E1|150=1|32=200|31=10|14=200|12=0.1|13=1|136=1|137=2|9730=ML|30=N",
    "G|11=B|41=A|38=400|44=11|115=C",
    "9|11=B|41=A|434=2|39=1",
    "8|17=E2|19=E1|150=H|37=7",
    "8|11=A|17=E3|19=E1|20=2|150=1|32=5|31=9",
    "F|11=C|41=A|37=7|43=Y",
    f"AB|11=M|55=XYZ|54=B|38=5|44=-1|{LEGS}",
    f"8|11=M|17=E4|150=F|442=3|32=1|31=-1|{LEGS}|637=2".replace("624=1", "637=1"),
    "8|11=M|17=E4|150=F|442=2|55=XYZ|200=202412|205=20|201=1|202=50|32=2|31=1",
    "s|548=X|9202=Q|552=2|54=1|11=X1|38=9|54=2|11=X2|38=9|55=XYZ|44=1",
    f"As|548=Y|552=2|11=Y1|54=1|38=9|11=Y2|54=2|38=9|44=1|{LEGS}",
    f"8|56=DROP|11=Z|37=9|150=0|{BUY}",
    "8|56=DROP|11=Z2|41=Z|37=9|150=5|38=100|44=9|14=0",
    "8|56=DROP|11=Z2|37=9|150=D|38=50|378=5",
    "8|56=DROP|11=Z2|37=9|150=4",
    "8|11=A|37=7|150=C|32=5|151=95|9483=8589935872|20010=20240301-15:00:00.000000001",
    "F|11=K|37=4|115=C",
    "F|11=K|37=0|20026=C|20027=1|54=1",
    "9|11=K|39=8",
    "3|45=2",
    "4|36=9|123=Y",
    f"D|56=IEXG|11=I|{BUY}|59=6|126=20240301-15:00:05|7928=A1S|110=100|9500=M|18=d",
    "UCC|49=IEXG|11=I|19=E1|109=ABCD001|55=XYZ",
    "8|11=N|150=0|442=3|38=5|40=2|44=1",
    "8|11=N|150=0|442=2|38=10|54=1|55=XYZ241220C00050000",
    "8|11=N|150=0|442=2|38=5|54=2|55=XYZ241220C00055000",
]
FIELDS = sorted({field for text in TEXTS[1:] for field in text.split("|")[1:]})
VALUES = ["", "0", "1", "2", "-1", "1.5", "A", "é", "٣", "9" * 12, "999999999", "9" * 250, "."]
VALUES += ["00010101-00:00:00", "99991231-23:59:60", "20240302-15:00:00", "XYZ000000C00000000"]


def check(stream, event):
    assert stream.venue and stream.root and getattr(event, "id", "bulk") and event.record > 0
    assert MIN_TIME <= event.time_ns < MAX_TIME
    if getattr(event, "qty", None) is not None:
        least = 0 if isinstance(event, Execution) and event.corrects else 1
        assert least <= event.qty < MAX_QTY
    for name in ("price", "fee", "discretion"):
        assert abs(getattr(event, name, None) or 0) < MAX_PRICE
    check_event(stream.venue, stream.root, event)  # So an export can be imported again.
    assert "s3cret" not in repr(event)


def shuffled_fields(rng):
    texts = [text.split("|") for text in rng.choices(TEXTS, k=12) + TEXTS[: rng.randrange(30)]]
    for _ in range(rng.randrange(1, 6)):
        fields = rng.choice(texts)
        place = rng.randrange(1, len(fields) + 1)
        tag = rng.choice([*fields[1:], *rng.sample(FIELDS, 2), "60="]).partition("=")[0]
        new = rng.choice([[], [rng.choice(FIELDS)], [f"{tag}={rng.choice(VALUES)}"]])
        fields[place : place + rng.randrange(2)] = new
    return log_of(*["|".join(fields) for fields in texts[:: rng.choice([1, -1])]])


def damaged_bytes(rng):
    data = bytearray(log_of(*TEXTS).replace(b"\x01", rng.choice([b"\x01", b"|", b" ", b"^A"])))
    for _ in range(rng.randrange(1, 5)):
        place = rng.randrange(len(data))
        new = rng.choice([b"", rng.randbytes(2), b"\n", b"=", b"\x01", b"8=FIX.4.4\x019="])
        data[place : place + rng.choice([0, 1, 1, 40])] = new
    return bytes(data)


@pytest.mark.parametrize("damage", [shuffled_fields, damaged_bytes])
def test_damage_gives_only_events_or_our_own_errors(damage, tmp_path):
    imported, spool = 0, tmp_path / "spool"
    for seed in range(ROUNDS):
        rng = random.Random(seed)
        source = Source(f"seed {seed}", io.BytesIO(damage(rng)))
        with spool.open("wb") as file:
            sink = Sink(file)
            try:
                fix.read(source, ImportOptions(allow_truncated=seed % 2 == 0), sink)
            except InputError as error:
                assert str(error).startswith(f"seed {seed}: ") and "s3cret" not in str(error)
                continue
            seal = sink.seal("fuzz", bytes(32), "fix")
        assert "s3cret" not in repr(seal)
        for stream, _, packed in Staged(seal, spool, sink.spooled).batches():
            for event in decode_events(unpack(packed), 1):
                check(Stream.parse(stream), event)
        imported += 1
    assert imported > ROUNDS * 0.9  # Only a file cut off at its end is refused.
