"""The installed kernels, compiled for real architectures as CuPy would compile them."""

import re
from functools import cache
from pathlib import Path

import pytest

from scip_gpuprop.backends.cuda.sources import (
    LAYOUT_MODULE,
    PDHG_MODULE,
    PROBES_MODULE,
    modules_for,
    variants,
)

pytestmark = pytest.mark.nvrtc

MODULES = {
    " ".join([module.file, *module.options[1:]]): module
    for options in variants().values()
    for module in (LAYOUT_MODULE, PDHG_MODULE, PROBES_MODULE, *modules_for(options))
}
ARCHITECTURES = [
    "sm_80",
    *(pytest.param(each, marks=pytest.mark.slow) for each in ("oldest", "sm_90", "sm_120")),
]


def include_options():
    """In CuPy's order: the CCCL that it bundles, and then the headers of the CUDA runtime."""
    import cupy
    import nvidia

    bundled = Path(cupy.__file__).parent / "_core/include/cupy/_cccl/libcudacxx"
    runtime = (found for each in nvidia.__path__ for found in Path(each).glob("*/include"))
    return [f"-I{folder}" for folder in (bundled, *runtime)]


@pytest.fixture(scope="module")
def compile_for(missing):
    try:
        from cupy.cuda import nvrtc

        oldest = "sm_70" if nvrtc.getVersion()[0] < 13 else "sm_75"
    except (ImportError, OSError, RuntimeError) as error:
        missing(f"needs the extra cuda12 or cuda13: {error}")

    @cache
    def run(module, architecture):
        architecture = architecture.replace("oldest", oldest)
        options = [
            *module.options,
            *include_options(),
            *("-ftz=true", f"-arch={architecture}", "--device-as-default-execution-space"),
            "--ptxas-options=-v",
        ]
        program = nvrtc.createProgram(module.source(), module.file, [], [])
        try:
            nvrtc.compileProgram(program, options)
        except nvrtc.NVRTCError:
            pytest.fail(nvrtc.getProgramLog(program))
        cubin = nvrtc.getCUBIN(program) + b"\0"  # CuPy strips it, and puts it back
        return nvrtc.getProgramLog(program), cubin, nvrtc.getPTX(program).decode()

    return run


@pytest.mark.parametrize("architecture", ARCHITECTURES)
@pytest.mark.parametrize("name", MODULES)
def test_compiles_without_spills(compile_for, name, architecture):
    log, cubin, _ = compile_for(MODULES[name], architecture)
    assert cubin.startswith(b"\x7fELF")
    assert set(re.findall(r"Compiling entry function '(\w+)'", log)) == set(MODULES[name].kernels)
    assert set(re.findall(r"(\d+) bytes spill", log)) == {"0"}


@pytest.mark.parametrize("variant", [name for name in variants() if "host" in name])
def test_a_round_needs_64_registers_at_most(compile_for, variant):
    log, _, _ = compile_for(modules_for(variants()[variant])[1], "sm_80")
    assert int(re.search(r"Used (\d+) registers", log)[1]) <= 64


@pytest.mark.parametrize("variant", variants())
def test_a_round_divides_no_integers(compile_for, variant):
    _, _, ptx = compile_for(modules_for(variants()[variant])[1], "sm_80")
    assert set(re.findall(r"\b(?:div|rem)[\w.]*\.([a-z])\d\d\s", ptx)) == {"f"}


def test_the_first_order_method_fuses_no_operations_and_has_no_atomics(compile_for):
    _, _, ptx = compile_for(PDHG_MODULE, "sm_80")
    assert "mul.rn.ftz.f32" in ptx
    assert not re.findall(r"\b(?:fma|atom|red|div\.(?:approx|full)|rcp\.approx)\.", ptx)


@pytest.mark.parametrize("architecture", [ARCHITECTURES[0], *ARCHITECTURES[2:]])
def test_the_device_loop_links_against_the_runtime_that_cupy_finds(
    compile_for, missing, architecture
):
    from cupy.cuda.compiler import _get_cudadevrt_path

    try:
        from cuda.bindings import nvjitlink
    except ImportError as error:
        missing(f"needs cuda-bindings and nvidia-nvjitlink: {error}")
    _, cubin, _ = compile_for(modules_for(variants()["cuda-device-double"])[1], architecture)
    linker = nvjitlink.create(1, [f"-arch={architecture}"])
    nvjitlink.add_data(linker, nvjitlink.InputType.CUBIN, cubin, len(cubin), "rounds")
    nvjitlink.add_file(linker, nvjitlink.InputType.LIBRARY, _get_cudadevrt_path())
    nvjitlink.complete(linker)
    assert nvjitlink.get_linked_cubin_size(linker) > len(cubin)
