"""Hydra's configuration: the defaults, and one file for each sweep."""
