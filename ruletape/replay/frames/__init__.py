"""Results, events and books as Arrow tables, for pandas, polars and DuckDB."""
