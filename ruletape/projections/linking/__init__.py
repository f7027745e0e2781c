"""Finds a member's own orders and fills on the public feed, so that each counts once."""
