"""From a SCIP model to plain arrays, in compiled code where SCIP's C API can be reached."""

from typing import Any

from numpy.typing import NDArray
from pyscipopt import SCIP_STAGE, Model

from .. import _core
from .._arrays import Indices, Reals
from . import api
from .public_methods import PublicSnapshot
from .snapshot import Objective, Reductions, Rows, Snapshot


class CompiledSnapshot:
    def __init__(self, model: Model, transformed: bool, keeps_margins: bool = False) -> None:
        self._model, self.is_transformed = api.weakly(model), transformed
        self._scip = api.address_of(model)
        self._core = _core.Extraction(self._scip, transformed, keeps_margins)
        self.lower, self.upper, self.integer = self._core.columns()

    def rows(self) -> Rows:
        self._core.add_all_constraints()
        return Rows(*self._core.rows())

    def objective(self) -> Objective:
        return Objective.of(self._model, self.is_transformed, self._core.objective())

    def logic(self) -> bytes:
        return self._core.logic(self._scip)

    def logic_groups(self) -> bytes:
        return self._core.logic_groups(self._scip)

    def skipped(self) -> dict[str, int]:
        return self._core.skipped

    def column_names(self) -> list[str]:
        return self._core.column_names()

    def row_names(self) -> list[str]:
        return self._core.row_names()

    def solution_values(self, of_lp: bool) -> Reals:
        return self._core.solution_values(self._scip, of_lp)

    def values_in(self, other: Snapshot, values: Reals) -> Reals:
        assert isinstance(other, CompiledSnapshot)
        return self._core.values_in(self._scip, other._core, values)  # noqa: SLF001

    def is_solution(self, values: Reals) -> bool:
        return self._core.is_solution(self._scip, values)

    def try_solution(self, values: Reals, finder: str | None) -> bool:
        address = api.find_heuristic(self._model, finder) if finder else 0
        return self._core.try_solution(self._scip, values, address)

    def hand_back_bounds(self, columns: Indices, lower: Reals, upper: Reals) -> Reductions:
        return Reductions(*self._core.hand_back_bounds(self._scip, columns, lower, upper))

    def hand_back_deductions(self, deductions: NDArray[Any]) -> Reductions:
        return Reductions(*self._core.hand_back_deductions(self._scip, deductions.tobytes()))


def take_snapshot(model: Model, transformed: bool, keeps_margins: bool = False) -> Snapshot:
    return (CompiledSnapshot if api.library() else PublicSnapshot)(
        model, transformed, keeps_margins
    )


def checker_of(model: Model) -> Snapshot:
    """Return the original problem of a model of our own, ready for `try_solution`.

    SCIP can check SOS and indicator constraints only once there is a transformed problem.
    """
    model.setParams({"limits/time": 0, "misc/catchctrlc": False})  # so it does no more than that
    model.presolve()
    return take_snapshot(model, transformed=False)


def snapshot_of(model: Model, transformed: bool | None) -> Snapshot:
    """Check a caller's model, and take the problem that its stage suggests."""
    require_model(model)
    stage = model.getStage()
    if transformed is None:
        transformed = SCIP_STAGE.INITPRESOLVE <= stage <= SCIP_STAGE.SOLVING
    if transformed and not SCIP_STAGE.TRANSFORMED <= stage <= SCIP_STAGE.SOLVED:
        raise ValueError("the model has no transformed problem yet: call presolve() first")
    return take_snapshot(model, transformed)


def require_model(model: object) -> None:
    if not isinstance(model, Model):
        raise TypeError(f"expected a pyscipopt.Model, not {type(model).__name__}")
    try:
        api.address_of(model)
    except ValueError:
        raise ValueError("the model has been freed") from None
    if model.getStage() == SCIP_STAGE.INIT:
        raise ValueError("the model holds no problem: read or create one first")
