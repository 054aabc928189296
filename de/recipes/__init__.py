"""The registry of parts and algorithms, and the checked settings of a run."""
