"""Seeded models as LP text, and HiGHS's view of them, with big-M rows for the logic."""

from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

UPPER, BIG, GATES = 6, 500, 2


@dataclass
class Row:
    name: str
    values: np.ndarray
    sense: str
    """A relation, or "S1" for a set of the columns with a value."""
    side: float = 0
    gate: tuple[int, int] | None = None

    def violation(self, x):
        if self.sense == "S1":
            return max(0, np.sum(np.abs(x[self.values != 0]) > 1e-6) - 1)
        if self.gate and round(x[self.gate[0]]) != self.gate[1]:
            return 0
        excess = self.values @ x - self.side
        return max(0, {"<=": excess, ">=": -excess, "=": abs(excess)}[self.sense])


@dataclass
class Case:
    """The first columns are binary."""

    integer: np.ndarray
    cost: np.ndarray
    least: np.ndarray
    rows: list[Row] = field(default_factory=list)

    @property
    def upper(self):
        return np.where(np.arange(len(self.cost)) < GATES, 1, UPPER)

    def text(self):
        def terms(values, every=False):
            return " ".join(f"{a:+} x{j}" for j, a in enumerate(values) if a or every)

        lines = ["Maximize", f" gain: {terms(self.cost, every=True)}", "Subject To"]
        for row in (row for row in self.rows if row.sense != "S1"):
            gate = "x{} = {} -> ".format(*row.gate) if row.gate else ""
            lines.append(f" {row.name}: {gate}{terms(row.values)} {row.sense} {row.side}")
        bounds = [f" {least} <= x{j} <= {UPPER}" for j, least in enumerate(self.least)]
        lines += ["Bounds", *bounds[GATES:]]
        lines += ["Binaries", *(f" x{j}" for j in range(GATES))]
        lines += ["Generals", *(f" x{j}" for j in np.flatnonzero(self.integer)[GATES:])]
        lines += ["Semi-Continuous", *(f" x{j}" for j in np.flatnonzero(self.least)), "SOS"]
        for row in (row for row in self.rows if row.sense == "S1"):
            lines.append(
                f" {row.name}: S1::" + "".join(f" x{j}:{j}" for j in row.values.nonzero()[0])
            )
        return "\n".join([*lines, "End\n"])

    def solve(self, names, weights=None, budget=None, box=None):
        """Return the least weighted violation, or the most gain within a `budget` of it, or None.

        The columns are x, whether each is used, and a slack for each row.
        """
        rows, n = [row for row in self.rows if row.name in names], len(self.cost)
        weights = np.array([(weights or {}).get(row.name, 0) for row in rows], float)
        unit, found = np.eye(2 * n + len(rows)), []
        for j in range(n):
            found += [(unit[j] - BIG * unit[n + j], 0), (-unit[j] - BIG * unit[n + j], 0)]
            found += [(self.least[j] * unit[n + j] - unit[j], 0)] if self.least[j] else []
        for i, row in enumerate(rows):
            if row.sense == "S1":
                found.append(((row.values != 0) @ unit[n : 2 * n], 1))
            for sign in {"<=": [1], ">=": [-1], "=": [1, -1], "S1": []}[row.sense]:
                terms, side = sign * row.values @ unit[:n] - unit[2 * n + i], sign * row.side
                if row.gate:
                    terms = terms + (BIG if row.gate[1] else -BIG) * unit[row.gate[0]]
                    side += BIG * row.gate[1]
                found.append((terms, side))
        goal = weights @ unit[2 * n :]
        if budget is not None:
            found.append((goal, budget + 1e-7))
            goal = -self.cost @ unit[:n]
        lower, upper = box or (np.zeros(n), self.upper)
        result = milp(
            goal,
            integrality=np.r_[self.integer, np.ones(n), np.zeros(len(rows))],
            bounds=Bounds(
                np.r_[lower, np.zeros(n + len(rows))],
                np.r_[upper, np.ones(n), np.where(weights > 0, np.inf, 0)],
            ),
            constraints=LinearConstraint([a for a, _ in found], ub=[b for _, b in found]),
            options={"mip_rel_gap": 0, "presolve": False},
        )
        assert result.status in (0, 2), result.message
        return None if result.status else abs(result.fun) if budget is None else -result.fun


def case_of(seed):
    """By turns an LP, an integer program, a mixed one, and one with logic."""
    rng, flavour = np.random.default_rng(seed), seed % 4
    n = int(rng.integers(6, 10))
    is_gate = np.arange(n) < GATES
    integer = is_gate | (rng.random(n) < (0, 1, 0.5, 0.3)[flavour])
    least = 3 * (~integer & (rng.random(n) < 0.3) & (flavour == 3))
    case = Case(integer, rng.integers(-3, 6, n), least)
    centre = np.where(is_gate, 0.5, rng.uniform(1, UPPER - 1, n))
    for i in range(int(rng.integers(6, 14))):
        values = np.zeros(n, int)
        picked = GATES + rng.choice(n - GATES, rng.integers(2, 5), replace=False)
        values[picked] = rng.choice([-3, -2, -1, 1, 1, 2, 3], len(picked))
        sense = str(rng.choice(["<=", ">=", "=", "S1"], p=[0.35, 0.35, 0.2, 0.1]))
        sense = "=" if sense == "S1" and flavour != 3 else sense
        is_gated = flavour == 3 and sense != "S1" and rng.random() < 0.5
        gate = (int(rng.integers(GATES)), int(rng.integers(2))) if is_gated else None
        side = round(values @ centre + rng.normal(0, 1.2))
        case.rows.append(Row(f"{'law' if i % 3 == 0 else 'wish'}_{i}", values, sense, side, gate))
    return case
