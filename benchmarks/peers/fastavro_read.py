"""Reads every event of an Avro container file, and does nothing with it."""

import json
import sys

import fastavro

with open(sys.argv[1], "rb") as file:
    print(json.dumps({"events": sum(1 for _ in fastavro.reader(file))}))
