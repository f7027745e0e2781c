"""IEX's feeds: DEEP+ as orders, and DEEP and TOPS as quotes."""
