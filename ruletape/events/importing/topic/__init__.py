"""Importing events that other systems write to a Kafka topic."""
