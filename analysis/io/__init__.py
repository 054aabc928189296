"""Reading outputs and other people's files, and writing theirs."""
