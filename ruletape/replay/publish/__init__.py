"""Results on Kafka topics: their schemas, their records, and sending them."""
