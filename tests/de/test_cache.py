"""The kernel cache never breaks a run."""

import errno
from pathlib import Path

import numba
import numpy as np
import pytest

from de.kernels import cache
from de.kernels.jit import Kernel
from de.kernels.ranking import better


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "_writable_folder", lambda: tmp_path)
    return tmp_path


def in_a_new_process(*arguments):
    """The answer, and whether it came from the cache."""
    kernel = Kernel(better.source, allocates=False)
    return kernel(*arguments), bool(kernel.dispatcher.stats.cache_hits)


def test_each_signature_has_its_own_entry(folder):
    assert [in_a_new_process(1.0, 2.0), in_a_new_process(np.float32(3), 2.0)] == [
        (True, False),
        (False, False),
    ]
    assert [in_a_new_process(1.0, 2.0), in_a_new_process(np.float32(3), 2.0)] == [
        (True, True),
        (False, True),
    ]
    assert len(list(folder.iterdir())) == 2


def test_another_cpu_has_its_own_entry(folder, monkeypatch):
    in_a_new_process(1.0, 2.0)
    codegen = type(better.dispatcher.targetctx.codegen())
    monkeypatch.setattr(codegen, "magic_tuple", lambda self: ("another", "CPU", ""))
    assert in_a_new_process(1.0, 2.0) == (True, False)


@pytest.mark.parametrize(
    ("setting", "is_shared"),
    [
        ("OPT", False),
        ("BOUNDSCHECK", False),
        ("LOOP_VECTORIZE", False),
        ("NUMBA_NUM_THREADS", True),
    ],
)
def test_other_compiler_settings_have_their_own_entry(folder, monkeypatch, setting, is_shared):
    entry = cache.KernelCache(better.source)
    arguments = (numba.float64, numba.float64), better.dispatcher.targetctx.codegen()
    usual = entry._path(*arguments)
    monkeypatch.setattr(numba.config, setting, 0 if getattr(numba.config, setting) else 1)
    assert (entry._path(*arguments) == usual) == is_shared


@pytest.mark.parametrize(
    "damage", [lambda b: b"", lambda b: b[:-50], lambda b: b[:900] + b"?" * 9 + b[909:]]
)
def test_a_bad_entry_is_compiled_again(folder, damage):
    in_a_new_process(1.0, 2.0)
    [entry] = folder.iterdir()
    entry.write_bytes(damage(entry.read_bytes()))
    assert [in_a_new_process(1.0, 2.0) for _ in range(2)] == [(True, False), (True, True)]


def test_a_full_disk_means_no_cache(folder, monkeypatch):
    def full(path, content):
        path.touch()
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", full)
    assert in_a_new_process(1.0, 2.0) == (True, False)
    assert not list(folder.iterdir())
