"""Stage 3: making the missing runs, on Ray or in this process."""
