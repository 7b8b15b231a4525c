"""Searches neighbourhoods by branch and cut, in a SCIP of its own."""

from dataclasses import dataclass

from .. import sub_mip
from ..context import Context, Steps
from ..lns import Lns, LnsParameters
from ..method import Shares


@dataclass(frozen=True)
class SubMipLnsParameters(LnsParameters):
    least_work: int = 20_000_000
    """What a neighbourhood may take at first."""
    work_divisor: int = 12
    """Later it may take the method's work so far, divided by this."""
    most_work: int = 200_000_000
    cheap_share: float = 0.1
    """A search that takes less than this share of its limit is cheap."""


class SubMipLns(Lns):
    name = "sub_mip_lns"
    shares = Shares(without_solution=0, with_solution=7)
    parameters: SubMipLnsParameters = SubMipLnsParameters()

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._solver = sub_mip.SubMip(context)

    def is_ready(self) -> bool:
        return super().is_ready() and sub_mip.is_ready(self.context)

    def cheap_work(self, fixing_work: int) -> float:
        return max(super().cheap_work(fixing_work), self.parameters.cheap_share * self._most_work)

    def search(self) -> Steps[bool]:
        subproblem = self.diver.subproblem()
        return subproblem is None or (yield from self._solver.solve(subproblem, self._most_work))

    @property
    def _most_work(self) -> int:
        parameters = self.parameters
        work = parameters.least_work + self.context.work // parameters.work_divisor
        return min(work, parameters.most_work)
