"""What stands between the log and the matcher: the orders that a feed implies."""
