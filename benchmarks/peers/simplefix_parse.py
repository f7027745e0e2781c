"""Parses a FIX log with simplefix, a line at a time, and does nothing with its messages."""

import json
import sys

import simplefix

parser, messages = simplefix.FixParser(), 0
with open(sys.argv[1], "rb") as file:
    for line in file:
        parser.append_buffer(line.rstrip(b"\n"))
        messages += parser.get_message() is not None
print(json.dumps({"messages": messages}))
