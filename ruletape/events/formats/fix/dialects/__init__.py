"""What each tag and value means on each venue: read, irrelevant, or named in a warning."""
