"""From a config to Parquet: grid, batches, Ray tasks, storage. Run it with `python -m pipeline`."""
