"""Audits: the matching core asked about the book that the venue really had, and never obeyed."""
