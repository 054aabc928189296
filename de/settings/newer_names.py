"""The names that have been built in since release 2. Users' code may have had them first."""

#: Keys of a sweep. A function with **options keeps getting these from its entry, and a function's
#: parameter of such a name is what `--where` means by it.
NEWER_KEYS = (
    *("parts", "after_generation", "compiled", "competition", "local_search"),
    *("constraint_handling", "epsilon_share", "epsilon_power"),
    *("constraints", "equalities", "integrality", "steps"),
)
#: Algorithms and parts. A user's function of such a name keeps it for its label.
NEWER_PARTS = ("lshade_spacma", "imode", "rde26", "exp_unwrapped")
