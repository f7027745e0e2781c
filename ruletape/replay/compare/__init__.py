"""Steps two rule versions through a stream together, to find where they differ and why."""
