"""Frees a region of the constraint graph, and fixes even the continuous columns outside it."""

from .graph import Graph

_MANY = 2000  # fewer continuous columns can always stay free


class LocalGraph(Graph):
    fixes_continuous = True

    def is_ready(self) -> bool:
        return self.context.presolved.continuous.size >= _MANY
