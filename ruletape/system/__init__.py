"""What Ruletape needs of the operating system: processes, signals and SQLite files."""
