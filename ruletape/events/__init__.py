"""Events, the log that keeps them, and the readers that make them from files."""
