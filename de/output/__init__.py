"""The stored format, for the pipeline that writes it and the analysis that reads it."""
