"""Running streams through projections, and everything made from what comes out."""
