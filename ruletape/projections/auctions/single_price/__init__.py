"""Auctions at the price that trades most: the early open, core open, reopening and close."""
