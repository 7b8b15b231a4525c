"""Models one after another, or several side by side in processes of their own."""

import multiprocessing
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TypeVar

from ...files.encodings import given_encoding
from ..terminal import for_readable, show_warning

R = TypeVar("R")


def for_each_model(tasks: Mapping[Path, Callable[[], list[R]]], jobs: int) -> tuple[list[R], int]:
    """Return all results in the order of the models, and the exit status."""
    if jobs == 1:
        return for_readable(list(tasks), lambda file: file.name, lambda file: tasks[file]())
    with multiprocessing.get_context("spawn").Pool(jobs, _begin, [given_encoding.get()]) as pool:
        pending = {file: pool.apply_async(task) for file, task in tasks.items()}
        return for_readable(list(tasks), lambda file: file.name, lambda file: pending[file].get())


def _begin(encoding: str | None) -> None:
    given_encoding.set(encoding)
    warnings.showwarning = show_warning
