"""Events as typed columns: Arrow tables, and Parquet files. Needs the extra `arrow`."""
