"""Each file format, read and written in one place, and what the formats share."""
