"""Talking to Kafka: what the store, the topic importer and the publisher share."""
