"""The sealed, hash-chained log: writing it, reading it as streams, and verifying it."""
