"""Everything that the stand-in offers exists in the installed CuPy, with the same parameters."""

import inspect
import re
from types import SimpleNamespace

import pytest

from .standin import EmulatedGpu

pytestmark = pytest.mark.nvrtc


def offered(holder, path=()):
    for name, value in vars(holder).items():
        if name.startswith("_") and name not in (
            "__call__",
            "__enter__",
            "__exit__",
            "__getitem__",
        ):
            continue
        yield (*path, name), value
        if isinstance(value, SimpleNamespace | type):
            yield from offered(value, (*path, name))


OFFERED = {".".join(path): value for path, value in offered(EmulatedGpu().cupy)}


@pytest.fixture(scope="module")
def real(missing):
    try:
        import cupy
    except ImportError as error:
        missing(f"needs the extra cuda13: {error}")
    return cupy


def parameters_of(function):
    """Cython gives some signatures only as the first line of the docstring."""
    documented = re.match(r"\s*[\w.]+\((.*)\)", function.__doc__ or "")
    if documented and not inspect.isfunction(function):
        names = [
            part.split("=")[0].split(":")[0].split()[-1]
            for part in documented[1].split(",")
            if part
        ]
    else:
        names = list(inspect.signature(function).parameters)
    return [name for name in names if name not in ("self", "*")]


@pytest.mark.parametrize("path", OFFERED)
def test_cupy_has_it(real, path):
    genuine, ours = real, OFFERED[path]
    for name in path.split("."):
        genuine = getattr(genuine, name)
    assert callable(genuine) == callable(ours)
    if path == "RawModule":
        assert set(parameters_of(ours)) <= set(parameters_of(genuine))
    elif inspect.isfunction(ours) and "__" not in path and path != "ndarray.reshape":
        names = parameters_of(ours)
        assert parameters_of(genuine)[: len(names)] == names


def test_cupy_runs_out_of_memory_with_a_memory_error(real):
    assert issubclass(real.cuda.memory.OutOfMemoryError, MemoryError)
