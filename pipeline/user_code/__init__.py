"""A user's Python files: loading them afresh for each run, and seeing what they read."""
