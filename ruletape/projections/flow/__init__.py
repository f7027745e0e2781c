"""What stands between the log and the matcher: the orders a feed implies, and how they adapt."""
