"""From a problem, a model or a file to a `System`.

SCIP holds an indicator as two constraints and a slack variable, and twice that if its row has two
sides. It holds a semi-continuous variable as a constraint. All that is undone here.
"""

import os
from collections import Counter
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

import numpy as np
from pyscipopt import Model

from .._arrays import Flags
from .._csr import Csr
from ..files.reading import read_model
from ..libscip import originals
from ..libscip.constraints import Constraints, Indicator, Linear
from ..libscip.inventory import added_plugins
from ..libscip.settings import setting
from ..libscip.snapshot import LINEAR_KINDS
from ..options import Options
from ..problem import Problem, csr_of
from .system import Kind, Origin, System

Source = Problem | Model | str | os.PathLike[str]

_MOST_TOLERANCE = 0.1  # as for the engine


@dataclass(frozen=True)
class _Row:
    name: str
    kind: Kind
    linear: Linear
    positions: tuple[int, ...]
    gate: int = -1
    gate_value: bool = False


def system_of(source: Source) -> System:
    """A model is left as it is."""
    if isinstance(source, Problem):
        lacking = (f"{n} {kind}" for kind, n in source.skipped.items() if kind != "unchecked")
        unseen = ", ".join(lacking)
        unseen = (
            unseen and f"constraints that a Problem lacks ({unseen}); pass the model or its path"
        )
        return _of_problem(source, Options().feasibility_tolerance, unseen)
    if isinstance(source, str | os.PathLike):
        return _of_model(read_model(Path(source)))
    if isinstance(source, Model):
        return _of_model(source)
    raise TypeError(f"expected a Problem, a pyscipopt.Model or a path, not {type(source).__name__}")


def _of_problem(problem: Problem, tolerance: float, unseen: str) -> System:
    rows, columns = csr_of(problem).shape
    integer, lower, upper = problem.integer, problem.lower, problem.upper
    return System(
        Origin(problem, _filled(problem.row_names), tolerance, unseen),
        rows=np.arange(rows, dtype=np.int32),
        kinds=np.zeros(rows, np.int8),
        matrix=csr_of(problem),
        lhs=problem.lhs,
        rhs=problem.rhs,
        gates=np.full(rows, -1, np.int32),
        gate_values=np.zeros(rows, np.bool_),
        columns=np.arange(columns, dtype=np.int32),
        lower=np.where(integer, np.ceil(lower - tolerance), lower),
        upper=np.where(integer, np.floor(upper + tolerance), upper),
        integer=integer,
        least=np.zeros(columns),
    )


def _of_model(model: Model) -> System:
    problem = Problem.from_model(model, transformed=False)
    handlers = sorted(name for kind, name in added_plugins(model) or () if kind == "Conshdlr")
    unseen = [f"constraint handlers of its own ({', '.join(handlers)})"] * bool(handlers)
    unseen += ["modifiable rows"] * ("modifiable" in problem.skipped)
    unseen += ["Benders subproblems"] * setting(model, "constraints/benders/active", False)
    system = _of_problem(problem, min(model.feastol(), _MOST_TOLERANCE), " and ".join(unseen))
    if not problem.skipped:
        return system

    constraints, least = Constraints(model), system.least.copy()
    semicontinuous = {
        position: (constraints.columns(position)[0], bound)
        for position, _, bound in originals.semicontinuous(model)
    }
    for column, bound in semicontinuous.values():
        least[column] = max(least[column], bound)
    least = np.where(system.integer, np.ceil(least - system.origin.tolerance) + 0.0, least)
    positions = [
        position
        for position in constraints.binding()
        if constraints.kinds[position] not in handlers and position not in semicontinuous
    ]
    is_spare = (problem.lower == 0) & (problem.upper == np.inf) & (problem.objective == 0)
    rows, slacks = _rows_of(constraints, positions, is_spare)
    origin = replace(
        system.origin,
        row_names=_filled([row.name for row in rows]),
        constraints=constraints,
        positions=tuple(row.positions for row in rows),
        disjunctions=tuple((column, position) for position, (column, _) in semicontinuous.items()),
    )
    system = _with_rows(replace(system, origin=origin, least=least), rows)
    everything = np.ones(len(rows), np.bool_)
    return system.subset(
        everything, ~np.isin(system.columns, slacks) | system.columns_in(everything)
    )


def _with_rows(system: System, rows: list[_Row]) -> System:
    terms = [row.linear.terms for row in rows]
    matrix = Csr(
        np.fromiter(chain.from_iterable(map(dict.values, terms)), np.float64),
        np.fromiter(chain.from_iterable(terms), np.int32),
        np.cumsum([0, *map(len, terms)], dtype=np.int32),
        (len(rows), len(system.columns)),
    )
    return replace(
        system,
        rows=np.arange(len(rows), dtype=np.int32),
        kinds=np.array([row.kind.value for row in rows], np.int8),
        matrix=matrix,
        lhs=np.array([row.linear.lhs for row in rows], np.float64),
        rhs=np.array([row.linear.rhs for row in rows], np.float64),
        gates=np.array([row.gate for row in rows], np.int32),
        gate_values=np.array([row.gate_value for row in rows], np.bool_),
    )


def _rows_of(
    constraints: Constraints, positions: list[int], is_spare: Flags
) -> tuple[list[_Row], list[int]]:
    """Also return the indicators' slacks. A column `is_spare` if it may rise from 0 for free."""
    indicators = {
        p: constraints.indicator(p) for p in positions if constraints.kinds[p] == "indicator"
    }
    inner = {each.linear for each in indicators.values()}
    plain = {p: _plain(constraints, p) for p in sorted({*positions, *inner} - indicators.keys())}
    uses = Counter(
        column
        for position, row in plain.items()
        if row.kind is not Kind.OTHER or constraints.tells_columns(position)
        for column in row.linear.terms
    )
    rows: list[_Row] = []
    gated: dict[tuple[int, bool, frozenset[int]], int] = {}  # the place in `rows` of the latest
    for position, indicator in indicators.items():
        gate, value, slack, linear = indicator
        if not (is_spare[slack] and uses[slack] == 1 and _frees(slack, plain[linear].linear)):
            # The model has a use of its own for the slack, so that stays, and so does its row.
            name, off = constraints.names[position], Linear({slack: 1.0}, -np.inf, 0.0)
            rows.append(_Row(name, Kind.INDICATOR, off, (position, linear), gate, value))
            inner.discard(linear)
            continue
        row = _indicator(constraints.names[position], position, indicator, plain[linear])
        key = row.gate, row.gate_value, frozenset(row.linear.terms)
        if key in gated and (both := _joined(rows[gated[key]], row)):
            rows[gated.pop(key)] = both
        else:
            gated[key] = len(rows)
            rows.append(row)
    rows += [plain[p] for p in positions if p in plain and p not in inner]
    rows.sort(key=lambda row: min(row.positions))
    return rows, [each.slack for each in indicators.values()]


def _plain(constraints: Constraints, position: int) -> _Row:
    name, kind = constraints.names[position], constraints.kinds[position]
    if kind in LINEAR_KINDS:
        return _Row(name, Kind.LINEAR, constraints.linear(position), (position,))
    is_set = kind in ("SOS1", "SOS2") and constraints.is_plain(position)
    members = Linear(dict.fromkeys(constraints.columns(position), 1.0), -np.inf, np.inf)
    return _Row(name, Kind[kind] if is_set else Kind.OTHER, members, (position,))


def _frees(slack: int, row: Linear) -> bool:
    """Whether the row holds once this column is large enough."""
    value = row.terms.get(slack, 0.0)
    return (value < 0 and row.lhs == -np.inf) or (value > 0 and row.rhs == np.inf)


def _indicator(name: str, position: int, indicator: Indicator, inner: _Row) -> _Row:
    gate, value, slack, linear = indicator
    terms = {j: a for j, a in inner.linear.terms.items() if j != slack}
    row = inner.linear._replace(terms=terms)
    if inner.name.startswith("indlin_") and next(iter(terms.values()), 0) < 0:
        row = _negated(row)  # SCIP has turned a ">=" round
    if name in (f"ind_{inner.name}", f"indrhs_{inner.name}"):  # the row had the user's name
        name = inner.name.removeprefix("indlin_")
    return _Row(name, Kind.INDICATOR, row, (position, linear), gate, value)


def _joined(first: _Row, second: _Row) -> _Row | None:
    """Return the one row whose two sides these are, if a reader has made them of one."""
    if first.name == f"indlhs_{second.name}":
        first, second = second, first
    elif second.name not in (f"{first.name}_eqneg", f"{first.name}_2"):
        return None
    own = first.linear
    for terms, lhs, rhs in second.linear, _negated(second.linear):
        if terms == own.terms and np.isinf(lhs) != np.isinf(own.lhs):
            both = Linear(own.terms, max(lhs, own.lhs), min(rhs, own.rhs))
            return replace(first, linear=both, positions=first.positions + second.positions)
    return None


def _negated(linear: Linear) -> Linear:
    return Linear({j: -value for j, value in linear.terms.items()}, -linear.rhs, -linear.lhs)


def _filled(names: list[str]) -> list[str]:
    return [name or f"row_{place}" for place, name in enumerate(names, 1)]
