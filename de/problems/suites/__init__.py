"""The benchmark suites: a module each, with its functions and its `Suite` record."""
