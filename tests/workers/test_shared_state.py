import mmap

import numpy as np
import pytest

import scip_gpuprop as gp
from scip_gpuprop.search.logic import Logic
from scip_gpuprop.workers.messages import (
    LONGEST_HISTORY,
    DeterministicTask,
    Found,
    Instance,
    Report,
)
from scip_gpuprop.workers.shared_state import SharedState, Slot, memory_for


def test_a_reader_gets_the_latest_value_once():
    memory = mmap.mmap(-1, 1000)
    writer, reader = Slot(memory, 0, 1000), Slot(memory, 0, 1000)
    assert reader.take() is None
    for value in "abc":
        writer.put(value)
    assert (reader.take(), reader.take()) == ("c", None)
    with pytest.raises(ValueError, match="do not fit"):
        writer.put(bytes(500))


def test_a_half_written_value_gives_way_to_the_one_before():
    memory = mmap.mmap(-1, 1000)
    writer, reader = Slot(memory, 0, 1000), Slot(memory, 0, 1000)
    writer.put("first")
    writer.put("second")
    place = memory.find(b"second")
    memory[place : place + 3] = b"\0\0\0"
    assert reader.take() == "first"
    memory[place : place + 3] = b"sec"
    assert reader.take() == "second"


def test_the_largest_messages_fit_side_by_side():
    problem = gp.Problem(np.ones((1, 5000)), 0, 1, 0, 1)
    memory, points = (
        memory_for(Instance(problem, Logic(), 1e-6, 7), 2),
        np.random.default_rng(0).random((4, 5000)),
    )
    ours, theirs = SharedState(memory.bytes), SharedState(memory.bytes)
    history = [(k + 0.5, -k - 0.5) for k in range(LONGEST_HISTORY)]
    for _ in range(2):
        ours.task.put(DeterministicTask(1, 10**12, points[0], points[1]))
        for slot, point in zip(ours.reports, points[2:], strict=True):
            slot.put(Report(Found(point, 1.0, 2.0), history))
    assert np.array_equal(theirs.task.take()[2:4], points[:2])
    assert np.array_equal([slot.take().found.point for slot in theirs.reports], points[2:])
    assert (theirs.instance().problem.matrix.nnz, theirs.instance().seed) == (5000, 7)
    memory.close()
