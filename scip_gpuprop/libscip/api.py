"""SCIP's C API, called in the library that PySCIPOpt has loaded."""

import ctypes
import logging
import weakref
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

import pyscipopt
from pyscipopt import SCIP_STAGE, Eventhdlr, Model

from .. import _core
from .._system import system

# Signatures and constants differ between major versions; kernels/scip/api.h describes this one.
_MAJOR_VERSION = 10

OKAY = 1  # as a SCIP_RETCODE

_capsule_pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


def _path() -> str:
    return system.scip_library(Path(pyscipopt.scip.__file__))


@cache
def _major_version() -> int:
    major = int(Model(createscip=False).version())
    if major > _MAJOR_VERSION:
        logging.getLogger("scip_gpuprop").warning(
            "scip-gpuprop has not been tested with SCIP %d, and leaves its C API alone: probing, "
            "fast node propagation, the search's LPs and sub-MIPs, and our parameters are off",
            major,
        )
    return major


@cache
def _connect() -> ctypes.CDLL | str:
    if (major := _major_version()) != _MAJOR_VERSION:
        return f"this is SCIP {major}, and the compiled code is for SCIP {_MAJOR_VERSION}"
    try:
        library = ctypes.CDLL(_path())
        _core.load_scip(lambda name: ctypes.cast(library[name], ctypes.c_void_p).value or 0)
    except TimeoutError:  # a signal handler's
        raise
    except (OSError, AttributeError) as error:
        return f"SCIP's functions cannot be reached: {error}"
    return library


@cache
def any_version(releases_gil: bool = False) -> Any:
    """Return the library for the calls that SCIP 9 and 10 have alike, or None."""
    if _major_version() > _MAJOR_VERSION:
        return None
    try:
        found = (ctypes.CDLL if releases_gil else ctypes.PyDLL)(_path())
        found.SCIPlpiInfinity.restype = ctypes.c_double
    except TimeoutError:  # a signal handler's
        raise
    except (OSError, AttributeError):
        return None
    return found


def library() -> ctypes.CDLL | None:
    """Return the library, with the compiled code's table filled, or None."""
    connection = _connect()
    return None if isinstance(connection, str) else connection


def describe() -> str:
    connection = _connect()
    return f"public methods only: {connection}" if isinstance(connection, str) else "compiled"


def weakly(model: Model) -> Any:
    """Return a stand-in that does not keep the model alive, for what its own plugins hold."""
    return model if type(model) in weakref.ProxyTypes else weakref.proxy(model)


def address_of(model: Model) -> int:
    return int(_capsule_pointer(model.to_ptr(False), b"scip"))


def call(function: str, result: Any, *arguments: int | str) -> Any:
    """Call a function of SCIP whose arguments are all addresses and strings."""
    connection = _connect()
    if isinstance(connection, str):
        raise RuntimeError(connection)
    return _call(connection, function, result, arguments)


def call_any(function: str, result: Any, *arguments: Any) -> Any:
    """As `call`, for the functions that SCIP 9 and 10 have alike. It takes ctypes' values too."""
    if (found := any_version()) is None:
        raise RuntimeError(f"SCIP's function {function} cannot be reached")
    return _call(found, function, result, arguments)


def _call(found: ctypes.CDLL, function: str, result: Any, arguments: Iterable[Any]) -> Any:
    values = list(map(_as_c, arguments))
    kinds: Any = map(type, values)
    return typed_function(found, function, result, *kinds)(*values)


@cache
def typed_function(found: ctypes.CDLL, name: str, result: Any, *arguments: Any) -> Any:
    """It keeps the GIL. To make one takes longer than to call it."""
    return ctypes.PYFUNCTYPE(result, *arguments)((name, found))


def _as_c(value: Any) -> Any:
    if isinstance(value, str):
        return ctypes.c_char_p(value.encode())
    return ctypes.c_void_p(value) if isinstance(value, int) else value


def objective_terms(model: Model) -> tuple[float, float]:
    """Return the factor and the offset that turn the transformed costs into the user's value."""
    scip, real = address_of(model), ctypes.c_double
    sign = -1 if model.getObjectiveSense() == "maximize" else 1
    factor = sign * call_any("SCIPgetTransObjscale", real, scip)
    return factor, call_any("SCIPretransformObj", real, scip, real(0))


def catch_event(model: Model, handler: Eventhdlr, kind: int) -> None:
    """Until the transformed problem is freed. Handlers hear of an event in this order."""
    if any_version() is None:
        model.catchEvent(kind, handler)
    else:  # before PySCIPOpt 6.2, catchEvent keeps the model from ever being freed
        _call_on_handler("SCIPcatchEvent", model, handler, kind, 0)


def drop_event(model: Model, handler: Eventhdlr, kind: int) -> None:
    if any_version() is None:
        model.dropEvent(kind, handler)
    else:
        _call_on_handler("SCIPdropEvent", model, handler, kind, ctypes.c_int(-1))


def _call_on_handler(
    function: str, model: Model, handler: Eventhdlr, kind: int, place: Any
) -> None:
    scip = address_of(model)
    address = call_any("SCIPfindEventhdlr", ctypes.c_void_p, scip, handler.name)
    code = call_any(function, ctypes.c_int, scip, ctypes.c_uint64(kind), address, 0, place)
    if code != OKAY:
        raise RuntimeError(f"{function} failed for {handler.name}, with the error code {code}")


def find_propagator(model: Model, name: str, plugin: object) -> int:
    """Return the address of a Python propagator if it has this name, or 0."""
    prop = call("SCIPfindProp", ctypes.c_void_p, address_of(model), name)
    return int(prop) if prop and call("SCIPpropGetData", ctypes.c_void_p, prop) == id(plugin) else 0


def find_heuristic(model: Model, name: str) -> int:
    return int(call("SCIPfindHeur", ctypes.c_void_p, address_of(model), name) or 0)


def finder_of_best(model: Model) -> str | None:
    """Return the name of the heuristic that found the best solution, if one did."""
    if any_version() is None:
        return "SCIP"
    best = call_any("SCIPgetBestSol", ctypes.c_void_p, address_of(model))
    heuristic = call_any("SCIPsolGetHeur", ctypes.c_void_p, best)
    return heuristic and str(call_any("SCIPheurGetName", ctypes.c_char_p, heuristic).decode())


def count_constraints(model: Model, kinds: Iterable[str]) -> int:
    scip = address_of(model)
    handlers = filter(None, (call("SCIPfindConshdlr", ctypes.c_void_p, scip, k) for k in kinds))
    return sum(call("SCIPconshdlrGetNActiveConss", ctypes.c_int, each) for each in handlers)


def has_pricer(model: Model) -> bool:
    if library() is None:
        return any(cons.isModifiable() for cons in model.getConss())
    return bool(call("SCIPgetNActivePricers", ctypes.c_int, address_of(model)))


def count_strong_branching_iterations(model: Model) -> int:
    return int(call("SCIPgetNStrongbranchLPIterations", ctypes.c_longlong, address_of(model)))


def is_solved(model: Model) -> bool:
    return model.getStatus() in ("optimal", "infeasible", "unbounded", "inforunbd")


def is_stopped(model: Model) -> bool:
    """Whether SCIP has solved the model, reached a limit or seen Ctrl-C, as far as it can be asked.

    SCIPisStopped would overwrite the status of a model that presolving has just solved. Before
    the transformation, it crashes under a limit on the primal or the dual bound.
    """
    is_transformed = model.getStage() >= SCIP_STAGE.TRANSFORMED
    return is_solved(model) or (is_transformed and _asks("SCIPisStopped", model))


def has_presolved(model: Model) -> bool:
    """Whether the running ``optimize()`` has presolved. False if SCIP cannot be asked."""
    return _asks("SCIPhasPerformedPresolve", model)


def _asks(function: str, model: Model) -> bool:
    return bool(any_version() and call_any(function, ctypes.c_uint, address_of(model)))
