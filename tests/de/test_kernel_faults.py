"""What goes wrong inside compiled code is an exception, never a number."""

import os
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

import de
from de.kernels.jit import Kernel, Matrix, Vector, allocating_kernel, kernel
from de.kernels.ranking import better
from de.problems.interface import CompiledFormula, cube

LITTLE_MEMORY = """
import resource, psutil, de

def first_points(size, low, high, rng):
    points = rng.uniform(low, high, (size, len(low)))
    room = psutil.Process().memory_info().vms + 1.7 * points.nbytes  # for one copy, not for two
    resource.setrlimit(resource.RLIMIT_AS, (int(room), resource.RLIM_INFINITY))
    kept.append(points)
    return points

problem, kept = de.problem("cec2014", 1, 100), []
de.minimize(problem, budget=200, init=lambda size, low, high, rng: [low] * size)
print(de.minimize(problem, population=100_000, budget=100_000, init=first_points).error)
"""


class Greedy(CompiledFormula):
    """From its third batch on, it asks for more memory than any machine has."""

    batches: int

    @allocating_kernel
    def evaluate(self, X: Matrix, f: Vector) -> None:
        self.batches += 1
        work = np.ones(len(X) if self.batches < 3 else 2**55)
        for i in range(len(X)):
            f[i] = work[i]


class Careless(CompiledFormula):
    @kernel
    def evaluate(self, X: Matrix, f: Vector) -> None:
        f[0] = X[len(X), 0]


@pytest.mark.parametrize("permute", [False, True])
def test_an_exception_in_a_kernel_ends_the_run(permute):
    problem = de.Problem("greedy", Greedy(), cube(0, 1, 3), 0.0)
    problem = problem.arranged({"bounds": None, "permute": permute, "swaps": 0}, 0)
    with pytest.raises(MemoryError):
        de.minimize(problem, budget=1000)


@pytest.mark.skipif(sys.platform != "linux", reason="it needs a limit on a process's memory")
def test_a_lack_of_memory_is_no_error_of_zero():
    done = subprocess.run([sys.executable, "-c", LITTLE_MEMORY], capture_output=True, text=True)
    assert (done.stdout, done.stderr.splitlines()[-1][:30]) == (
        "",
        "MemoryError: Allocation failed",
    )


@pytest.mark.skipif(os.environ.get("NUMBA_BOUNDSCHECK") != "1", reason="for make test-bounds")
def test_checked_bounds_reach_into_the_loop():
    with pytest.raises(IndexError):
        de.minimize(de.Problem("careless", Careless(), cube(0, 1, 3), 0.0), budget=100)


def test_without_the_compiler_it_says_why_not(monkeypatch, sweep, capsys):
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    monkeypatch.setattr(numba.config, "DISABLE_JIT", 1)
    with pytest.raises(de.SettingError, match="NUMBA_DISABLE_JIT is set"):
        Kernel(better.source, allocates=False)(1.0, 2.0)
    assert sweep("output=out") == 2
    assert "NUMBA_DISABLE_JIT is set" in capsys.readouterr().err
    assert not any(Path().iterdir())
