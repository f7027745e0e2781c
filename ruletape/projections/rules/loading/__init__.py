"""Resolves dated, cited TOML into one rulebook for each venue and day."""
