"""The `diff` command: one log under two rule versions."""
