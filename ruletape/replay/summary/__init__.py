"""What a results file comes to: the totals, verdicts and caveats that commands print."""
