"""Single-price auctions that open and close trading."""
