"""The direct link to the SCIP library that PySCIPOpt has loaded."""

import ctypes
from functools import cache

import pyscipopt
from pyscipopt import Model

from .. import _core

# Signatures and constants differ between major versions; kernels/scip/api.h describes this one.
_MAJOR_VERSION = 10

_capsule_pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


@cache
def _connect() -> ctypes.CDLL | str:
    try:
        library = ctypes.CDLL(pyscipopt.scip.__file__)
        major = library.SCIPmajorVersion()
        if major != _MAJOR_VERSION:
            return f"this is SCIP {major}, and the link is for SCIP {_MAJOR_VERSION}"
        _core.link_scip(lambda name: ctypes.cast(library[name], ctypes.c_void_p).value or 0)
    except (OSError, AttributeError) as error:
        return f"SCIP's functions cannot be reached: {error}"
    return library


def library() -> ctypes.CDLL | None:
    """Return the library, with the compiled code's table filled, or None."""
    connection = _connect()
    return None if isinstance(connection, str) else connection


def describe() -> str:
    connection = _connect()
    return f"public methods only: {connection}" if isinstance(connection, str) else "compiled"


def address_of(model: Model) -> int:
    return int(_capsule_pointer(model.to_ptr(False), b"scip"))


def find_propagator(model: Model, name: str) -> int:
    """Return the address of a propagator, or 0."""
    find = ctypes.CFUNCTYPE(ctypes.c_void_p, ctypes.c_void_p, ctypes.c_char_p)
    return int(find(("SCIPfindProp", _required()))(address_of(model), name.encode()) or 0)


def is_stopped(model: Model) -> bool:
    """Whether SCIP has reached a limit or seen Ctrl-C."""
    if library() is None:
        return bool(model.getSolvingTime() >= model.getParam("limits/time"))
    return bool(_required().SCIPisStopped(ctypes.c_void_p(address_of(model))))


def _required() -> ctypes.CDLL:
    connection = _connect()
    if isinstance(connection, str):
        raise RuntimeError(connection)
    return connection
