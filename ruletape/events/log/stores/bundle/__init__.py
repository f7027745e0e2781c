"""A bundle as a store: its archive and manifest, and the excerpt of a log that it holds."""
