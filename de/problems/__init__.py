"""What the loop minimises: the benchmark suites, and a user's own objective."""
