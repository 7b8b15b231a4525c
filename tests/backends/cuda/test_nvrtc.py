"""The installed kernels, compiled for real architectures as CuPy would compile them."""

import re
from functools import cache

import pytest

from scip_gpuprop.backends.cuda.sources import modules_for, variants

pytestmark = pytest.mark.nvrtc

ARCHITECTURES = [
    "sm_80",
    *(pytest.param(each, marks=pytest.mark.slow) for each in ("sm_75", "sm_90", "sm_120")),
]


@pytest.fixture(scope="module")
def compile_for(missing):
    try:
        from cupy._core.core import assemble_cupy_compiler_options
        from cupy_backends.cuda.libs import nvrtc

        nvrtc.getVersion()
    except (ImportError, OSError, RuntimeError) as error:
        missing(f"needs the extra cuda13: {error}")

    @cache
    def run(module, architecture):
        options = [
            *assemble_cupy_compiler_options(module.options),
            *("-ftz=true", f"-arch={architecture}", "--device-as-default-execution-space"),
            "--ptxas-options=-v",
        ]
        program = nvrtc.createProgram(module.source(), module.file, [], [])
        try:
            nvrtc.compileProgram(program, options)
        except nvrtc.NVRTCError:
            pytest.fail(nvrtc.getProgramLog(program))
        cubin = nvrtc.getCUBIN(program) + b"\0"  # CuPy strips it, and puts it back
        return nvrtc.getProgramLog(program), cubin

    return run


@pytest.mark.parametrize("architecture", ARCHITECTURES)
@pytest.mark.parametrize("variant", variants())
def test_compiles_without_spills(compile_for, variant, architecture):
    for module, kernels in zip(modules_for(variants()[variant]), (4, 1), strict=True):
        log, cubin = compile_for(module, architecture)
        assert cubin.startswith(b"\x7fELF")
        assert log.count("Compiling entry function") == kernels
        spills = re.findall(r"(\d+) bytes spill", log)
        assert set(spills) == {"0"}


@pytest.mark.parametrize("architecture", ARCHITECTURES)
def test_the_device_loop_links_against_the_runtime_that_cupy_finds(
    compile_for, missing, architecture
):
    from cupy.cuda.compiler import _get_cudadevrt_path

    try:
        from cuda.bindings import nvjitlink
    except ImportError as error:
        missing(f"needs cuda-bindings and nvidia-nvjitlink: {error}")
    _, cubin = compile_for(modules_for(variants()["cuda-device-double"])[1], architecture)
    linker = nvjitlink.create(1, [f"-arch={architecture}"])
    nvjitlink.add_data(linker, nvjitlink.InputType.CUBIN, cubin, len(cubin), "rounds")
    nvjitlink.add_file(linker, nvjitlink.InputType.LIBRARY, _get_cudadevrt_path())
    nvjitlink.complete(linker)
    assert nvjitlink.get_linked_cubin_size(linker) > len(cubin)
