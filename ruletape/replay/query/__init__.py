"""The `query` command: read-only SQL on results, with exact arithmetic on money."""
