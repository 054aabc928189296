"""Stage 4: an output's Parquet files, and keeping them whole."""
