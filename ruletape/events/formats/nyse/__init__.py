"""NYSE's Integrated and Imbalances feeds: their messages in captures, and their TAQ files."""
