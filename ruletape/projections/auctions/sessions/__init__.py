"""Trading sessions: when an order may trade, and where it waits until then."""
