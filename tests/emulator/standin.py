"""The few CuPy calls that the back end makes, over the emulator, and strict about each."""

import ctypes
import threading
import weakref
from collections import Counter
from contextlib import contextmanager, nullcontext
from functools import partial
from types import SimpleNamespace

import numpy as np

from .building import CompileError, build

POISON = 0x7F
DEFAULT_STREAM = 1  # as DLPack numbers it


class EmulatorError(RuntimeError):
    pass


class DeviceArray:
    def __init__(self, gpu, host):
        self._gpu, self._host = gpu, host
        gpu.arrays.add(self)

    shape = property(lambda self: self._host.shape)
    size = property(lambda self: self._host.size)
    ndim = property(lambda self: self._host.ndim)
    dtype = property(lambda self: self._host.dtype)
    nbytes = property(lambda self: self._host.nbytes)
    data = property(lambda self: SimpleNamespace(ptr=self._host.ctypes.data))
    device = property(lambda self: self._gpu.cupy.cuda.Device())
    __cuda_array_interface__ = property(lambda self: self._host.__array_interface__)

    def __array__(self, dtype=None, copy=None):
        raise TypeError("Implicit conversion to a NumPy array is not allowed")

    def __getitem__(self, key):
        return DeviceArray(self._gpu, self._host[key])

    def reshape(self, *shape):
        return DeviceArray(self._gpu, self._host.reshape(*shape))

    def __dlpack_device__(self):
        self._gpu.counts["addresses looked up"] += 1  # by cudaPointerGetAttributes
        return 2, 0

    def __dlpack__(self, *, stream=None, **keywords):
        return self._host.__dlpack__(**keywords)

    def get(self, stream=None, order="C", out=None):
        self._gpu.counts["downloads"] += 1
        self._gpu.counts["bytes down"] += self.nbytes
        if out is None:
            self._gpu.counts["bytes down to new arrays"] += self.nbytes
            return self._host.copy()
        self._require_like(out)
        if not out.flags.c_contiguous:
            raise RuntimeError("`out` cannot be specified when copying to non-contiguous ndarray")
        out[...] = self._host
        return out

    def set(self, arr):
        self._require_like(arr)
        self._gpu.counts["bytes up"] += self.nbytes
        self._host[...] = arr

    def _require_like(self, host):
        if not isinstance(host, np.ndarray) or (host.dtype, host.shape) != (self.dtype, self.shape):
            raise TypeError(f"needs a NumPy array of {self.dtype} and the shape {self.shape}")


class Kernel:
    def __init__(self, gpu, library, name, cooperative):
        self._gpu, self._library, self._name, self._cooperative = gpu, library, name, cooperative
        self._launch, describe = library[f"launch_{name}"], library[f"describe_{name}"]
        self._launch.restype, describe.restype = ctypes.c_char_p, ctypes.POINTER(ctypes.c_int)
        self._parameters = []
        while code := describe()[len(self._parameters)]:
            self._parameters.append((chr(code & 0xFF), code >> 8))
        self.kernel = SimpleNamespace(ptr=id(self))

    def __call__(self, grid, block, args):
        (blocks,), (threads,), gpu = grid, block, self._gpu
        if not (blocks >= 1 and 1 <= threads <= 1024):
            raise EmulatorError(f"invalid launch of {blocks} blocks of {threads} threads")
        if self._cooperative and blocks > gpu.multiprocessors * gpu.resident_blocks:
            raise EmulatorError("a cooperative launch with more blocks than can be resident")
        if len(args) != len(self._parameters):
            raise TypeError(f"{self._name} takes {len(self._parameters)} arguments")
        values = [
            _as_argument(arg, *each) for arg, each in zip(args, self._parameters, strict=True)
        ]
        pointers = (ctypes.c_void_p * len(values))(*(value.ctypes.data for value in values))
        gpu.counts[self._name] += 1
        gpu.counts["fields described"] += sum(len(each.dtype.names or ()) for each in values)
        seed = gpu.seed and gpu.seed * 100_003 + gpu.counts[self._name]
        launch = (ctypes.c_uint * 5)(blocks, threads, self._cooperative, seed, gpu.tail_launches)
        gpu.thread.has_context = True
        with self._metered() if gpu.is_metered else nullcontext():
            fault = self._launch(launch, pointers)
        if fault:
            raise EmulatorError(f"{self._name}: {fault.decode()}")

    @contextmanager
    def _metered(self):
        gpu = self._gpu
        wholes = (a._host if a._host.base is None else a._host.base for a in gpu.arrays)
        spans = {(each.ctypes.data, each.ctypes.data + each.nbytes, 0) for each in wholes}
        table = np.array(sorted(spans), np.uint64)
        self._library.simt_watch(ctypes.c_void_p(table.ctypes.data), len(table))
        yield
        for first, _, accesses in table.tolist():
            gpu.accesses[first] += accesses
            gpu.counts["accesses"] += accesses


def _as_argument(value, kind, size):
    """CuPy checks none of this: it passes the bytes, and the kernel reads garbage."""
    if kind == "p":
        if value is not None and not isinstance(value, DeviceArray):
            raise TypeError(f"a pointer needs a device array, not {type(value).__name__}")
        if value is not None and not value._host.flags.c_contiguous:
            raise TypeError("a kernel cannot read a strided array")
        return np.array([0 if value is None else value.data.ptr], np.uint64)
    is_struct = isinstance(value, np.ndarray) and value.size == 1 and value.dtype.kind == "V"
    if not (is_struct or isinstance(value, np.number)):
        raise TypeError(f"a value needs a NumPy scalar or record, not {type(value).__name__}")
    if (value.dtype.kind, value.dtype.itemsize) != (kind, size):
        raise TypeError(f"the parameter is {kind}{size}, but the argument is {value.dtype.str}")
    return np.array(value)


class EmulatedGpu:
    """The device's settings and counters. `cupy` is the module to put in ``sys.modules``."""

    def __init__(self):
        self.seed = 1  # of the order of blocks and threads; 0 for none
        self.multiprocessors, self.resident_blocks = 3, 1
        self.free_bytes = 2**31
        self.pool = SimpleNamespace(free=0, used=0, limit=0)
        self.capability, self.nvrtc, self.driver = "80", (13, 0), 13_000
        self.has_device_runtime = True
        self.tail_launches = 2**31  # so many in a row succeed
        self.counts = Counter()
        self.is_metered = False  # set it before the first kernel is compiled
        self.accesses = Counter()  # by the address of an array
        self.arrays, self.thread = weakref.WeakSet(), threading.local()
        self.cupy = _module_for(self)


def _module_for(gpu):
    def empty(shape, dtype=float):
        if np.prod(shape) * np.dtype(dtype).itemsize > gpu.free_bytes + gpu.pool.free:
            raise MemoryError("Out of memory allocating")  # the base of CuPy's OutOfMemoryError
        host = np.empty(shape, dtype)
        host.reshape(-1).view(np.uint8).fill(POISON)
        return DeviceArray(gpu, host)

    def zeros(shape, dtype=float):
        array = empty(shape, dtype)
        array._host.fill(0)
        gpu.counts["accesses"] += array.nbytes // 8
        return array

    def from_dlpack(array):
        export = partial(array.__dlpack__, stream=DEFAULT_STREAM)
        return DeviceArray(gpu, np.from_dlpack(SimpleNamespace(__dlpack__=export)))

    def asarray(a, dtype=None, order=None):
        if isinstance(a, DeviceArray):
            return DeviceArray(gpu, np.asarray(a._host, dtype, order))
        if hasattr(a, "__cuda_array_interface__"):
            foreign = SimpleNamespace(__array_interface__=a.__cuda_array_interface__, owner=a)
            return DeviceArray(gpu, np.asarray(foreign, dtype, order))
        gpu.counts["bytes up"] += np.asarray(a).nbytes
        gpu.counts["bytes page-locked"] += np.asarray(a).nbytes  # CuPy keeps that buffer
        return DeviceArray(gpu, np.array(a, dtype, order=order or "K"))

    def ascontiguousarray(a, dtype=None):
        return DeviceArray(gpu, np.ascontiguousarray(a._host, dtype))

    class RawModule:
        def __init__(self, code=None, *, options=(), enable_cooperative_groups=False):
            if not isinstance(options, tuple):
                raise TypeError("options must be a tuple")
            self._code, self._options, self._cooperative = code, options, enable_cooperative_groups

        def get_function(self, name):
            if "-DGP_DEVICE_LOOP" in self._options and not gpu.has_device_runtime:
                raise RuntimeError("Relocatable PTX code is requested, but cudadevrt is not found.")
            gpu.counts[f"loaded {name}"] += 1
            library = build(self._code, self._options, gpu.is_metered)
            return Kernel(gpu, library, name, self._cooperative)

    class Device:
        id = 0
        compute_capability = property(lambda self: gpu.capability)
        attributes = property(lambda self: {"MultiProcessorCount": gpu.multiprocessors})
        mem_info = property(lambda self: (gpu.free_bytes, 2**31))

        def __enter__(self):
            return self

        def __exit__(self, *args):
            return None

    class Stream:
        def synchronize(self):
            gpu.counts["synchronisations"] += 1

    class MemoryPool:
        def free_bytes(self):
            return gpu.pool.free

        def used_bytes(self):
            return gpu.pool.used

        def get_limit(self):
            return gpu.pool.limit

    def free(ptr):
        gpu.thread.has_context = True

    def occupancy(func, blockSize, dynamicSMemSize):
        if not getattr(gpu.thread, "has_context", False):
            raise EmulatorError("CUDA_ERROR_INVALID_CONTEXT")
        return gpu.resident_blocks

    runtime = SimpleNamespace(
        getDeviceCount=lambda: 1,
        getDeviceProperties=lambda device: {"name": b"SIMT emulator"},
        driverGetVersion=lambda: gpu.driver,
        free=free,
    )
    driver = SimpleNamespace(occupancyMaxActiveBlocksPerMultiprocessor=occupancy)
    cuda = SimpleNamespace(
        Device=Device,
        Stream=Stream,
        get_current_stream=lambda: Stream(),
        compiler=SimpleNamespace(CompileException=CompileError),
        runtime=runtime,
        driver=driver,
        nvrtc=SimpleNamespace(getVersion=lambda: gpu.nvrtc),
        MemoryPool=MemoryPool,
        set_allocator=lambda allocator=None: None,  # each array has its own memory already
    )
    return SimpleNamespace(
        ndarray=DeviceArray,
        RawKernel=Kernel,
        RawModule=RawModule,
        empty=empty,
        zeros=zeros,
        from_dlpack=from_dlpack,
        get_default_memory_pool=lambda: MemoryPool(),
        asarray=asarray,
        ascontiguousarray=ascontiguousarray,
        cuda=cuda,
    )
