"""The shared memory of one solve. Nobody waits for anybody there, so a crash blocks no one."""

import pickle
import struct
import zlib
from mmap import mmap
from typing import Generic, TypeVar

from .._arrays import Reals
from .._system import system
from .messages import LONGEST_HISTORY, DeterministicTask, Instance, Report, TaskResult

T = TypeVar("T")

IDLE = -1
"""In place of a worker's count of steps, while it has nothing to do."""

_SHAPE = struct.Struct("3q")  # columns, workers, and the bytes of the instance
_COUNT = struct.Struct("q")
_HEAD = struct.Struct("3q")  # the version, the length and the checksum of a value
_OTHER_SLOTS = 6
_PROTOCOL = 4  # from 5 on, a read-only array would stay in its unaligned bytes


class Slot(Generic[T]):
    """The latest value of one writer.

    It writes to two halves in turn, so one is whole even if it dies in the middle of the other.
    """

    def __init__(self, memory: mmap, start: int, size: int) -> None:
        self._memory, self._room = memory, size // 2 - _HEAD.size
        self._halves = start, start + size // 2
        self._version = 0

    def put(self, value: T) -> None:
        data = pickle.dumps(value, _PROTOCOL)
        if len(data) > self._room:
            raise ValueError(f"{len(data)} bytes do not fit into a slot of {self._room}")
        self._version += 1
        head = self._halves[self._version % 2]
        self._memory[head + _HEAD.size : head + _HEAD.size + len(data)] = data
        checksum = zlib.crc32(data, self._version)
        _HEAD.pack_into(self._memory, head, self._version, len(data), checksum)

    def take(self) -> T | None:
        """Return the value if it is new to this reader."""
        heads = [(*_HEAD.unpack_from(self._memory, at), at + _HEAD.size) for at in self._halves]
        for version, length, checksum, start in sorted(heads, reverse=True):
            if version <= self._version or not 0 < length <= self._room:
                continue
            data = self._memory[start : start + length]
            if zlib.crc32(data, version) == checksum:
                self._version = version
                value: T = pickle.loads(data)
                return value
        return None


class SharedState:
    """The parent writes the instance, `incumbent`, `lp_solution` and `task`; workers the rest."""

    def __init__(self, memory: mmap) -> None:
        self._memory = memory
        columns, workers, self._instance_size = _SHAPE.unpack_from(memory)
        first, size = _SHAPE.size + workers * _COUNT.size, _slot_size(columns)
        places = [(memory, first + k * size, size) for k in range(_OTHER_SLOTS + workers)]
        self.incumbent, self.lp_solution = Slot[Reals](*places[0]), Slot[Reals](*places[1])
        self.task, self.result = Slot[DeterministicTask](*places[2]), Slot[TaskResult](*places[3])
        self.dual_bound = Slot[tuple[float, float]](*places[4])
        """The time and the value of the first worker's best."""
        self.gpu_fault = Slot[str](*places[5])
        self.reports = [Slot[Report](*place) for place in places[_OTHER_SLOTS:]]

    def instance(self) -> Instance | None:
        """None if the parent has freed the memory, for which Windows then makes a blank one."""
        return pickle.loads(self._memory[-self._instance_size :]) if self._instance_size else None

    def steps_of(self, worker: int) -> int:
        return int(_COUNT.unpack_from(self._memory, _SHAPE.size + worker * _COUNT.size)[0])

    def set_steps(self, worker: int, count: int) -> None:
        _COUNT.pack_into(self._memory, _SHAPE.size + worker * _COUNT.size, count)


def memory_for(instance: Instance, workers: int) -> system.SharedMemory:
    data, columns = pickle.dumps(instance, _PROTOCOL), len(instance.problem.lower)
    slots = (_OTHER_SLOTS + workers) * _slot_size(columns)
    memory = system.SharedMemory(_SHAPE.size + workers * _COUNT.size + slots + len(data))
    _SHAPE.pack_into(memory.bytes, 0, columns, workers, len(data))
    memory.bytes[-len(data) :] = data
    return memory


def _slot_size(columns: int) -> int:
    """Each half has room for two points and a history. Pages that stay blank cost nothing."""
    return 2 * (16 * columns + 32 * LONGEST_HISTORY + 4096)
