"""The shape of an equities day: its sessions, and the auctions that begin and end them."""
