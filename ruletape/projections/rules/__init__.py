"""Rules as data: dated, cited TOML, resolved into one rulebook for each venue and day."""
