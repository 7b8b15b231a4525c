"""SCIP's parameters, any of which another version of SCIP may lack."""

import ctypes
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import TypeVar, cast

from pyscipopt import Model

from . import api

T = TypeVar("T")
Value = bool | int | str

INT_MAX = 2**31 - 1


def setting(model: Model, name: str, otherwise: T) -> T:
    try:
        return cast(T, model.getParam(name))
    except KeyError:
        return otherwise


def seed_of(model: Model) -> int:
    return setting(model, "randomization/randomseedshift", 0)


def seconds_left(model: Model) -> float:
    return max(0.0, setting(model, "limits/time", 1e20) - float(model.getSolvingTime()))


@contextmanager
def limited(model: Model, seconds: float | None, gap: float | None) -> Iterator[None]:
    """Set the limits that are given, with the seconds from now, and put the old ones back.

    A value that the user sets meanwhile is left alone.
    """
    end = None if seconds is None else model.getSolvingTime() + seconds
    limits = ("limits/time", end), ("limits/gap", gap)
    new = {name: min(float(value), 1e20) for name, value in limits if value is not None}
    old = {name: model.getParam(name) for name in new}
    try:
        model.setParams(new)
        yield
    finally:
        for name, value in old.items():
            if model.getParam(name) == new[name]:
                model.setParam(name, value)


def set_known(model: Model, settings: Mapping[str, object]) -> None:
    for name, value in settings.items():
        if setting(model, name, None) is not None:
            model.setParam(name, value)


def add_parameter(
    model: Model,
    name: str,
    description: str,
    default: Value,
    limits: tuple[int, int] = (-INT_MAX, INT_MAX),
) -> None:
    """Needs SCIP's C API, of any version. The `limits` are for an integer."""
    if isinstance(default, bool):
        kind, values = "Bool", list[object]([ctypes.c_uint(default)])
    elif isinstance(default, str):
        kind, values = "String", [default]
    else:
        kind, values = "Int", [ctypes.c_int(each) for each in (default, *limits)]
    head = api.address_of(model), name, description, 0, ctypes.c_uint(False)
    code = api.call_any(f"SCIPadd{kind}Param", ctypes.c_int, *head, *values, 0, 0)
    if code != api.OKAY:
        raise RuntimeError(f"SCIP refused the parameter {name} (error code {code})")


def are_default(model: Model, names: Iterable[str]) -> bool:
    """Whether nobody has changed these parameters. Needs SCIP's C API."""
    found = (api.call("SCIPgetParam", ctypes.c_void_p, api.address_of(model), n) for n in names)
    return all(each and api.call("SCIPparamIsDefault", ctypes.c_uint, each) for each in found)


class TemporaryValue:
    """Of a number or a flag. A value that the user fixes, or sets meanwhile, is left alone."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._old_and_new: tuple[float, float] | None = None

    def set(self, model: Model, value: float) -> None:
        self.put_back(model)
        arguments = "SCIPisParamFixed", ctypes.c_uint, api.address_of(model), self._name
        if api.any_version() and not api.call_any(*arguments):
            self._old_and_new = cast(float, model.getParam(self._name)), value
            model.setParam(self._name, value)

    def put_back(self, model: Model | None) -> None:
        values = self._old_and_new
        if values and model is not None and model.getParam(self._name) == values[1]:
            model.setParam(self._name, values[0])
        self._old_and_new = None
