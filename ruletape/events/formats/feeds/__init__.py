"""What the readers of market-data feeds share."""
