"""Finding where two rule versions differ, and why."""
