"""Equations over integers whose sum has even coefficients and an odd side.

Branching takes exponentially many nodes to see that, and elimination modulo 2 takes one pass.
"""

import numpy as np

from .._arrays import Flags
from .system import System

_EXACT = 2.0**52  # up to which a double is the integer that the user wrote
_MOST_WORK = 10**10  # in bits that are added


def odd_equations(system: System, rows: Flags) -> Flags | None:
    """Return such equations among `rows`."""
    is_huge = system.row_sums(np.abs(system.matrix.data) > _EXACT) > 0
    is_exact = system.is_integral() & ~is_huge & (np.abs(system.rhs) <= _EXACT)
    equations = np.flatnonzero(rows & system.is_linear & is_exact & (system.lhs == system.rhs))
    count = len(equations)
    work, width = _MOST_WORK, count + 1 + len(system.columns)
    # From its lowest bit, a sum has the equations that are in it, its side, and its columns.
    pivots: dict[int, int] = {}
    for place, row in enumerate(equations.tolist()):
        columns, values = system.entries(row)
        bits = np.zeros(width, np.bool_)
        bits[place], bits[count] = True, system.rhs[row] % 2
        bits[count + 1 + columns[values % 2 == 1]] = True
        total = int.from_bytes(np.packbits(bits, bitorder="little").tobytes(), "little")
        while total.bit_length() in pivots:
            total ^= pivots[total.bit_length()]
            work -= width
        if total.bit_length() == count + 1:
            found = np.zeros(len(rows), np.bool_)
            found[equations] = [total >> each & 1 for each in range(count)]
            return found
        if total.bit_length() > count:
            pivots[total.bit_length()] = total
        if (work := work - width) < 0:
            break
    return None
