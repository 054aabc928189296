"""A grid beside its output: which stored runs are its own, which are earlier, and all labels."""
