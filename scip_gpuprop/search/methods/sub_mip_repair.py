"""While there is no solution, searches around the violated rows of a point by branch and cut."""

from ..._arrays import Reals
from .. import sub_mip
from ..method import Shares
from ..neighbourhoods.violations import Violations
from .sub_mip_lns import SubMipLns


class SubMipRepair(SubMipLns):
    name = "sub_mip_repair"
    shares = Shares(without_solution=2, with_solution=1)
    neighbourhoods = (Violations,)

    def is_ready(self) -> bool:
        context, pool, presolved = self.context, self.context.pool, self.context.presolved
        has_point = (
            pool.failed_dive is not None and presolved.integers.size * presolved.root.rows.nnz > 0
        )
        return has_point and context.incumbent is None and sub_mip.is_ready(context)

    def centre(self) -> Reals | None:
        context, pool = self.context, self.context.pool
        points = (pool.failed_dive, pool.local_minimum)
        rounded = [context.presolved.rounded(point) for point in points if point is not None]
        return min(rounded, key=lambda point: len(context.violated_rows(point)), default=None)
