"""What the scheduler asks of a method."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar, NamedTuple

from .context import Context, Steps


class Shares(NamedTuple):
    """A method's weight when the work is shared out."""

    without_solution: float
    with_solution: float


class Method(ABC):
    """It counts all its work in its context, and takes all its random numbers from there."""

    name: ClassVar[str]
    """Its key in the statistics."""
    shares: ClassVar[Shares]
    gains_from_gpu: ClassVar[bool] = False
    """So much that it then begins at once."""

    def __init__(self, context: Context) -> None:
        self.context = context
        self.is_warming_up = False
        """Whether it is at a long first job, such as the root LP, that gains nothing by itself."""

    def is_ready(self) -> bool:
        """Whether it can use a turn now."""
        return True

    @abstractmethod
    def steps(self) -> Steps[None]:
        """Search, and yield often. To return is to give up for good."""


MethodFactory = Callable[[Context], Method]
