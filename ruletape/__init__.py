"""Replay exchange order flow under old and new rules, and audit the difference."""
