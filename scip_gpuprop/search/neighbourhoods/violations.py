"""Walks the constraint graph from the rows that an infeasible point violates."""

import numpy as np

from ..._arrays import Flags, Indices, Reals
from .graph import Graph


class Violations(Graph):
    def starts(self, centre: Reals, is_active: Flags) -> Indices:
        rows, violated = self.context.presolved.root.rows, self.context.violated_rows(centre)
        entries = self.context.random.integers(rows.indptr[violated], rows.indptr[violated + 1])
        firsts: Indices = rows.indices[entries[: self.size]]
        return firsts if firsts.size else np.zeros(1, np.int32)
