"""The nearest plan, and the report on it."""

from dataclasses import dataclass, field

from .._arrays import Reals
from .._text import counted, number, printable
from .conflict import Conflict
from .wording import listing

_MOST_ROWS = 24  # a screenful
_OBJECTIVE = {
    "optimal": ", the best at this violation",
    "unbounded": "; it is unbounded at this violation",
    "feasible": ", not proven best",
}


@dataclass
class Details:
    """What the reports need besides a plan's attributes."""

    point: Reals | None = None
    """In the columns of the origin's problem."""
    objective_status: str = "feasible"
    conflict: Conflict | None = None
    is_interrupted: bool = False


@dataclass(eq=False)
class Plan:
    """The point that breaks the soft rows least. ``str()`` gives a report.

    Attributes
    ----------
    status
        "optimal" if the cost is proven least, and "feasible" if it is not. Without a plan it is
        "infeasible" if the hard rows are so by themselves, and else "limit".
    values
        The plan by the variables' names, or None.
    violations
        By how much it misses each broken row, by name, in the model's order.
    cost
        The weighted sum of the violations, or None.
    objective
        The value of the model's own objective, or None.
    """

    status: str
    values: dict[str, float] | None = field(default=None, repr=False)
    violations: dict[str, float] = field(default_factory=dict)
    cost: float | None = None
    objective: float | None = None
    _details: Details = field(default_factory=Details, repr=False)

    def __str__(self) -> str:
        return described(self, _MOST_ROWS)


def details_of(plan: Plan) -> Details:
    return plan._details  # noqa: SLF001


def described(plan: Plan, most_rows: int) -> str:
    details, names = details_of(plan), list(plan.violations)
    if details.conflict:
        return str(details.conflict)
    if plan.cost is None or plan.objective is None:
        return "No plan was found before the stop."
    proof = "proven least" if plan.status == "optimal" else "not proven least"
    head = f"The plan breaks {counted(len(names), 'row')} at a cost of {number(plan.cost)}"
    lines = [
        f"{head}, which is {proof}." if names else "The plan breaks no row.",
        *listing(
            names, lambda i: f"{names[i]} by {number(plan.violations[names[i]])}", most_rows, "row"
        ),
        f"Its objective is {number(plan.objective)}{_OBJECTIVE[details.objective_status]}.",
    ]
    return "\n".join(map(printable, lines))
