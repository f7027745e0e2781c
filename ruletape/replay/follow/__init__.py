"""The `replay --follow` command: results that keep up with a growing log."""
