"""Takes bundles apart and puts them together again, as a forger would."""

import json
import sqlite3
import zipfile
from contextlib import closing
from hashlib import sha256

HEADER = "time,venue,symbol,event,id,firm,side,qty,price,round_lot\n"
SOURCES = {
    "reference.csv": "2024-02-29T09:00:00,XNAS,XYZ,instrument,,,,,,10\n",
    "orders.csv": """2024-03-01T09:30:00,XNAS,XYZ,order,A,F1,sell,300,10.01,
2024-03-01T09:30:01,XNAS,XYZ,order,B,F2,sell,100,10.01,
2024-03-01T09:30:01,XNAS,SHARED,order,SECRET1,SECRETFIRM,sell,100,5,
2024-03-01T09:30:01,XNAS,SHARED,order,SECRET2,SECRETFIRM,buy,100,5,
2024-03-01T09:30:02,XNAS,XYZ,order,C,F3,buy,200,10.01,
""",
    "SECRET.csv": "2024-03-01T09:30:00,XNAS,SECRET,order,SECRET3,SECRETFIRM,sell,100,5,\n",
    "late.csv": "2024-03-01T09:30:03,XNAS,XYZ,order,D,F3,buy,100,10.01,\n",
}


def members_of(bundle):
    with zipfile.ZipFile(bundle) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def repacked(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return path


def rehashed(members, /, **claims):
    """Return the members with a manifest that hashes them as they now are."""
    manifest = json.loads(members["manifest.json"])
    manifest["members"] = {
        name: {"size": len(members[name]), "sha256": sha256(members[name]).hexdigest()}
        for name in manifest["members"]
    }
    return members | {"manifest.json": json.dumps(manifest | claims).encode()}


def frames(data):
    found = []
    while data:
        end = 4 + int.from_bytes(data[:4])
        found.append(data[:end])
        data = data[end:]
    return found


def edited_database(data, script):
    with closing(sqlite3.connect(":memory:")) as db:
        db.deserialize(data)
        db.executescript(script)
        return db.serialize()
