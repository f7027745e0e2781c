"""The `book` command: the displayed book, as recorded or under rules."""
