"""Events: the formats that they come in, and the log that keeps them."""
