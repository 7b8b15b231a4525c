"""The original constraints of a model, of any kind: what they hold, and copies of them."""

import ctypes
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

from pyscipopt import Model

from .api import OKAY, address_of, any_version, typed_function
from .snapshot import LINEAR_KINDS

PRODUCTS = "pseudoboolean"

_Pointer, _Bool, _Real = ctypes.c_void_p, ctypes.c_uint, ctypes.c_double
_COPIED_FLAGS = [_Bool(True)] * 5 + [_Bool(False)] * 5  # SCIP's defaults for a new constraint


class Linear(NamedTuple):
    terms: dict[int, float]
    """The coefficients by column, in the model's order."""
    lhs: float
    rhs: float


class Indicator(NamedTuple):
    """Where the column `gate` has this `value`, the column `slack` of a linear constraint is 0."""

    gate: int
    value: bool
    slack: int
    linear: int
    """The position of that constraint."""


class Constraints:
    """Constraints and columns go by their positions. The model must not change meanwhile."""

    def __init__(self, model: Model) -> None:
        if any_version() is None:
            raise ValueError("constraints that are not linear need SCIP's C API, of SCIP 9 or 10")
        self._model, self._scip = model, address_of(model)
        self._variables, self._addresses = self._all("Vars"), self._all("Conss")
        self._column_at = {address: j for j, address in enumerate(self._variables)}
        self._position_at = {address: i for i, address in enumerate(self._addresses)}
        self._handlers = handlers = [_get("SCIPconsGetHdlr", _Pointer, c) for c in self._addresses]
        kinds = {
            each: _text(_get("SCIPconshdlrGetName", ctypes.c_char_p, each)) for each in handlers
        }
        self.kinds = [kinds[each] for each in handlers]
        self.names = [_text(_get("SCIPconsGetName", ctypes.c_char_p, c)) for c in self._addresses]

    def binding(self) -> list[int]:
        """Return those that a solution must meet as they stand, unlike cuts or priced rows.

        A pseudo-Boolean constraint only checks a row and some "and"s, which take its place here.
        """
        owners = [
            c for c, kind in zip(self._addresses, self.kinds, strict=True) if kind == PRODUCTS
        ]
        parts = {_get("SCIPgetLinearConsPseudoboolean", _Pointer, self._scip, c) for c in owners}
        return [
            position
            for position, (cons, kind) in enumerate(zip(self._addresses, self.kinds, strict=True))
            if _get("SCIPconsIsChecked", _Bool, cons) or cons in parts or (owners and kind == "and")
            if kind != PRODUCTS and not _get("SCIPconsIsModifiable", _Bool, cons)
        ]

    def columns(self, position: int) -> list[int]:
        """Return all of the model's if its handler does not tell."""
        variables = self._variables_of(self._addresses[position])
        if variables is None:
            return list(range(len(self._variables)))
        return list(dict.fromkeys(self._resolved(each)[0] for each in variables))

    def tells_columns(self, position: int) -> bool:
        return self._variables_of(self._addresses[position]) is not None

    def is_plain(self, position: int) -> bool:
        """Whether it holds each of its variables once, and none negated."""
        variables = self._variables_of(self._addresses[position])
        return variables == [self._variables[j] for j in self.columns(position)]

    def linear(self, position: int) -> Linear:
        assert self.kinds[position] in LINEAR_KINDS
        cons, is_known = self._addresses[position], ctypes.byref(_Bool())
        variables = self._variables_of(cons) or []
        values, terms, constant = (_Real * len(variables))(), dict[int, float](), 0.0
        if variables:
            _run("SCIPgetConsVals", self._scip, cons, values, ctypes.c_int(len(values)), is_known)
        for variable, value in zip(variables, values[:], strict=True):
            column, sign, offset = self._resolved(variable)
            terms[column] = terms.get(column, 0.0) + sign * value
            constant += offset * value
        sides = (
            _get(f"SCIPconsGet{side}", _Real, self._scip, cons, is_known) for side in ("Lhs", "Rhs")
        )
        lhs, rhs = (
            side * float("inf") if self._model.isInfinity(abs(side)) else side - constant
            for side in sides
        )
        return Linear({j: value for j, value in terms.items() if value}, lhs, rhs)

    def indicator(self, position: int) -> Indicator:
        cons = self._addresses[position]
        gate, sign, _ = self._resolved(_get("SCIPgetBinaryVarIndicator", _Pointer, cons))
        slack = self._column_at[_get("SCIPgetSlackVarIndicator", _Pointer, cons)]
        linear = self._position_at[_get("SCIPgetLinearConsIndicator", _Pointer, cons)]
        return Indicator(gate, sign > 0, slack, linear)

    def copy(self, positions: Iterable[int], target: Model, variables: Mapping[int, Any]) -> None:
        """Add these constraints to `target`, on its `variables` by column. SCIP adds any others."""
        scip, is_valid = address_of(target), _Bool()
        with _hash_map(scip) as by_variable, _hash_map(scip) as by_constraint:
            for column, variable in variables.items():
                _run("SCIPhashmapInsert", by_variable, self._variables[column], variable.ptr())
            for position in positions:
                cons, copy = self._addresses[position], _Pointer()
                given = self._scip, scip, cons, ctypes.byref(copy), self._handlers[position]
                rest = by_variable, by_constraint, None, *_COPIED_FLAGS, _Bool(True)
                _run("SCIPgetConsCopy", *given, *rest, ctypes.byref(is_valid))
                if not (is_valid and copy):
                    name, kind = self.names[position], self.kinds[position]
                    raise ValueError(f"SCIP cannot copy the {kind} constraint {name!r}")
                _run("SCIPaddCons", scip, copy)
                _run("SCIPreleaseCons", scip, ctypes.byref(copy))

    def _all(self, what: str) -> list[int]:
        first = _get(f"SCIPgetOrig{what}", ctypes.POINTER(_Pointer), self._scip)
        return list(first[: _get(f"SCIPgetNOrig{what}", ctypes.c_int, self._scip)])

    def _variables_of(self, cons: int) -> list[int] | None:
        count, is_known = ctypes.c_int(), _Bool()
        _run("SCIPgetConsNVars", self._scip, cons, ctypes.byref(count), ctypes.byref(is_known))
        variables = (_Pointer * count.value)()
        if is_known and count:
            _run("SCIPgetConsVars", self._scip, cons, variables, count, ctypes.byref(is_known))
        return [each or 0 for each in variables[:]] if is_known else None

    def _resolved(self, variable: int) -> tuple[int, int, float]:
        """Return it as a column, that column's sign, and a constant."""
        if variable in self._column_at:
            return self._column_at[variable], 1, 0.0
        column = self._column_at[_get("SCIPvarGetNegationVar", _Pointer, variable)]
        return column, -1, _get("SCIPvarGetNegationConstant", _Real, variable)


@contextmanager
def _hash_map(scip: int) -> Iterator[ctypes.c_void_p]:
    table, memory = _Pointer(), _get("SCIPblkmem", _Pointer, scip)
    _run("SCIPhashmapCreate", ctypes.byref(table), memory, ctypes.c_int(1))
    try:
        yield table
    finally:
        _get("SCIPhashmapFree", None, ctypes.byref(table))


def _get(name: str, result: Any, *arguments: Any) -> Any:
    """Each argument is an address, unless it is one of ctypes' integers."""
    kinds = (type(a) if isinstance(a, ctypes.c_int | _Bool) else _Pointer for a in arguments)
    return typed_function(any_version(), name, result, *kinds)(*arguments)


def _run(name: str, *arguments: Any) -> None:
    if (code := _get(name, ctypes.c_int, *arguments)) != OKAY:
        raise RuntimeError(f"{name} failed, with the error code {code}")


def _text(name: bytes) -> str:
    try:
        return name.decode()
    except UnicodeDecodeError:
        return name.decode("latin-1")
