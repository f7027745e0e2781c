"""The matching core, and the small policies that give it a venue's behaviour."""
