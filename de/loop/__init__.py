"""One run: the generation loop, the evaluator, and other optimisers behind it."""
