"""The benchmark suites, and `problem`, which builds one of their functions."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from de.problems.suites import problem_settings
from de.settings.checks import whole

if TYPE_CHECKING:
    from de.problems.interface import Problem


def problem(
    suite: str, function: int | str, dim: int, *, seed: int = 0, **options: Any
) -> "Problem":
    """A benchmark function.

    Parameters
    ----------
    suite, function
        "cec2014" (1-30), "cec2005" (1-25), "classic" (1-13, as in Takahama and Sakai's Table I)
        or "linkage" (1 Rosenbrock, 2 Schwefel 1.2, 3 block-rotated ellipsoid).
    seed
        Fixes the random shift, rotation, permutation and swaps, where there are any.
    options
        noise (True); permute (False) or swaps (0), which reorder the variables; bounds, in place
        of the suite's; shift (False in classic, True in linkage), which moves the optimum to a
        random place; alpha (1e6), the condition number of the ellipsoid's blocks.

    Examples
    --------
    >>> import de
    >>> p = de.problem("cec2014", 9, dim=30)
    >>> p.bounds.shape, p([p.solution]).tolist(), p.error([p.solution]).tolist()
    ((30, 2), [900.0], [0.0])
    """
    settings = problem_settings(suite, function, dim, options)
    seed = whole(0)("seed", seed)
    built: Problem = import_module(f"de.problems.{settings['suite']}").build(settings, seed)
    return built.arranged(settings, seed)
