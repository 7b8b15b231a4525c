"""Seeded models of any size, so that a benchmark needs no files."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from ..problem import Problem


def covering(nonzeros: int, seed: int = 0) -> Problem:
    """Long rows over binaries, of which a few are fixed: one sweep, little to find."""
    rng, length = np.random.default_rng(seed), 100
    rows = max(nonzeros // length, 1)
    columns = max(10 * rows, 20 * length)
    first = rng.integers(0, columns, (rows, 1))
    indices = (first + np.cumsum(rng.integers(1, 20, (rows, length)), axis=1)) % columns
    matrix = _from_table(indices, rng.integers(1, 10, (rows, length)), columns)
    return Problem(matrix, 1, np.inf, 0, rng.random(columns) < 0.9, True)


def dispatch(nonzeros: int, seed: int = 0) -> Problem:
    """Power plants over time: short rows, unbounded variables, and a few busy rounds."""
    rng, plants = np.random.default_rng(seed), 20
    hours = max(nonzeros // (8 * plants), 2)
    size = plants * hours
    power, on, reserve = (np.arange(size) + block * size for block in range(3))
    capacity, ones = np.tile(rng.uniform(50, 400, plants), hours), np.ones(size)
    later, width = power[plants:], 3 * size
    blocks = [
        # power + reserve <= capacity * on
        (np.column_stack([power, reserve, on]), np.column_stack([ones, ones, -capacity])),
        # reserve <= power / 5
        (np.column_stack([reserve, power]), np.column_stack([ones, -ones / 5])),
        # power changes by at most half of the capacity in an hour
        (np.column_stack([later, later - plants]), np.tile([1, -1], (len(later), 1))),
        # the plants meet the demand
        (power.reshape(hours, plants), ones.reshape(hours, plants)),
    ]
    matrix = scipy.sparse.vstack([_from_table(*block, width) for block in blocks])
    ramp, demand = capacity[plants:] / 2, rng.uniform(0.6, 0.95, hours) * capacity[:plants].sum()
    lhs = np.concatenate([np.full(2 * size, -np.inf), -ramp, demand])
    rhs = np.concatenate([np.zeros(2 * size), ramp, demand])
    binary = np.repeat([False, True, False], size)
    return Problem(matrix, lhs, rhs, 0, np.where(binary, 1, np.inf), binary)


def chain(nonzeros: int, seed: int = 0) -> Problem:
    """x1 <= x2 <= ... in shuffled order, with one bound to pass from end to end."""
    rows = max(nonzeros // 2, 1)
    order = np.random.default_rng(seed).permutation(rows)
    matrix = _from_table(np.column_stack([order, order + 1]), np.tile([1, -1], (rows, 1)), rows + 1)
    return Problem(matrix, -np.inf, 0, 0, np.append(np.full(rows, np.inf), 1))


def facilities(nonzeros: int, seed: int = 0) -> Problem:
    """Sites of limited capacity serve ten times as many customers. It has costs, for the bound."""
    rng, sites = np.random.default_rng(seed), max(round((nonzeros / 40) ** 0.5), 3)
    customers = 10 * sites
    demand, capacity = rng.uniform(1, 9, customers), rng.uniform(100, 300, sites)
    distance = np.hypot(*(rng.random((2, sites, 1)) - rng.random((2, 1, customers))))
    cost = np.append(40 * distance * demand, 30 * np.sqrt(capacity) * rng.uniform(1, 1.2, sites))
    share = np.arange(sites * customers).reshape(sites, customers)
    is_open = share.size + np.arange(sites)
    blocks = [
        # each customer is served
        (share.T, np.ones(share.T.shape)),
        # demand @ share <= capacity * open
        (np.c_[share, is_open], np.c_[np.tile(demand, (sites, 1)), -capacity]),
        # share <= open
        (np.c_[share.ravel(), is_open.repeat(customers)], np.tile([1, -1], (share.size, 1))),
    ]
    matrix = scipy.sparse.vstack([_from_table(*block, len(cost)) for block in blocks])
    is_equation, integer = (
        np.arange(matrix.shape[0]) < customers,
        np.arange(len(cost)) >= share.size,
    )
    lhs = np.where(is_equation, 1, -np.inf)
    return Problem(matrix, lhs, 1.0 * is_equation, 0, 1, integer, objective=cost)


GENERATORS: dict[str, Callable[[int], Problem]] = {
    "covering": covering,
    "dispatch": dispatch,
    "chain": chain,
}


def _from_table(columns: NDArray[Any], values: NDArray[Any], width: int) -> Any:
    start = np.arange(0, columns.size + 1, columns.shape[1])
    parts = values.reshape(-1).astype(np.float64), columns.reshape(-1), start
    return scipy.sparse.csr_array(parts, shape=(len(columns), width))
