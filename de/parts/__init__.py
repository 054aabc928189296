"""The parts that the generation loop is assembled from, each declared beside its code."""
