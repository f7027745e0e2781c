"""The `replay` command: planning streams, and running them into a results file."""
