"""Each order type in a file of its name: how far it takes, and where it rests."""
