"""Changes a log file behind the store's back, as damage or a forger would."""

import sqlite3
from contextlib import closing
from hashlib import sha256

from ruletape.events.log.packing import pack, unpack
from ruletape.schemas.batches import decode_seal, encode_seal

_KEY = "source = ? AND stream = ? AND number = ?"


def sql(path, statement, *parameters):
    with closing(sqlite3.connect(path)) as db, db:
        return db.execute(statement, parameters).fetchall()


def flipped(value, position, bits=1):
    changed = bytearray(value)
    changed[position] ^= bits
    return bytes(changed)


def record(path, source, stream, number):
    [(packed,)] = sql(path, f"SELECT packed FROM batches WHERE {_KEY}", source, stream, number)
    return unpack(packed)


def put_record(path, source, stream, number, value):
    """Store the value in that place, or with None, leave the place empty."""
    sql(path, f"DELETE FROM batches WHERE {_KEY}", source, stream, number)
    if value is not None:
        sql(path, "INSERT INTO batches VALUES (?, ?, ?, ?)", source, stream, number, pack(value))


def reseal(path, source, change):
    """Apply `change` to a seal, and mend the links so that the file itself shows nothing."""
    link = b""
    for number, value in sql(path, "SELECT source, value FROM seals ORDER BY source"):
        if number == source:
            seal = decode_seal(value)
            change(seal)
            value = encode_seal(seal)
        link = sha256(link + value).digest()
        sql(path, "UPDATE seals SET value = ?, link = ? WHERE source = ?", value, link, number)
