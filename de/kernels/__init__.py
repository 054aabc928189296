"""The compiler, its cache, and the small kernels that everything else is built from."""
