"""Avro schemas, and the records and codec generated from them."""
