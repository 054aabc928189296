"""The parts that the generation loop is assembled from, one module for each kind."""
