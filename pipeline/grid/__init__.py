"""Stage 2: from the config to cells, each a configuration on a problem with its seeds."""
