"""Metrics, tests, ranks and scores."""
