"""The order book, and the journal of what happens on it. It applies no rules."""
