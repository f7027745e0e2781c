"""The NYSE close: closing orders, imbalance information and the auction (Rules 7.35, 7.35B)."""
