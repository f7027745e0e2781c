"""Our own events as CSV and JSON Lines, which both come down to rows of text."""
