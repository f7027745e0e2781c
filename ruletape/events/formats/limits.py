"""Bounds on input, well above real use, so that a broken file is refused early."""

from typing import Final

MAX_LINE: Final = 1_000_000
"""Characters in a line, or in a CSV row or JSON object that spans lines."""
MAX_FIELD: Final = 1024
"""Characters in a field that is read, other than `legs`."""
MAX_SYMBOL: Final = 64
MAX_LEGS: Final = 100
MAX_AVRO_BLOCK: Final = 64_000_000
"""Bytes in one block of an Avro container, packed or unpacked."""
MAX_RATIO: Final = 500
"""Decompressed bytes for each byte of the file, once past `RATIO_GRACE` of them."""
RATIO_GRACE: Final = 16_000_000
MAX_NESTING: Final = 4
"""Layers of compression and archives."""
