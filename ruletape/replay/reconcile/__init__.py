"""The `reconcile` command: what a venue recorded, set against its rules."""
