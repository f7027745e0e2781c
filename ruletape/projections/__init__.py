"""Deterministic views of a stream: books, matching, auctions and fees, under a rulebook."""
