"""Getting a file or a topic into a log, whole and once."""
