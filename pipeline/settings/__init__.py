"""Stage 1: from a command line and sweep files to one config."""
