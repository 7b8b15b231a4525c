"""The steps, most telling first. A new one is a function here, and a line in `STEPS`."""

import csv
import multiprocessing
import os
import re
import shutil
import sys
from concurrent.futures import ProcessPoolExecutor, as_completed

from scip_gpuprop._system import system
from scip_gpuprop.errors import GpuError

from .models import entries_of, model_file
from .running import Step

PYTHON = sys.executable, "-P", "-m"
COMMAND = *PYTHON, "scip_gpuprop"

_RISKY = "cuda-device or cuda-megakernel or pytorch"
_REHEARSED = "test_large or test_in_scip or thin_tails or (test_cuda and egout)"
_EXAMPLES = "bell5", "egout"  # of MIPLIB, and small enough for a rehearsal
_MOST_PROCESSES = 8  # each has a CUDA context
_LARGE = 100_000  # non-zeros

# CuPy raises the errors of CUDA's API itself, and the step's cap takes the place of a timeout.
_SANITIZER_FLAGS = (
    *("--error-exitcode", "1", "--print-limit", "20"),
    *("--report-api-errors", "no", "--launch-timeout", "0"),
)


def device(kit):
    from scip_gpuprop.backends.cuda.device import describe_device, load_cupy

    try:
        kit.note(f"{describe_device()}, beside {system.allowed_cores()} CPU cores.")
        cuda = load_cupy().cuda
        nvrtc, driver = cuda.nvrtc.getVersion(), cuda.runtime.driverGetVersion()
    except GpuError as error:
        print(f"error: no GPU can be used: {error}")
        kit.note(f"No GPU can be used: {error}.")
        return False
    major, minor = divmod(driver // 10, 100)
    kit.note(f"NVRTC is {nvrtc[0]}.{nvrtc[1]}, and the driver is for CUDA {major}.{minor}.")
    return True


def doctor(kit):
    return kit.run(*COMMAND, "doctor", quote=lambda line: not line.startswith("papilo"))


def tests(kit):
    """Last come the two loops that are likeliest to hang, and PyTorch, which is slow to load."""
    flags = [
        *("-m", "gpu", "-v", "-r", "fEs", "--tb=short", "--maxfail=25", "--durations=5"),
        *("-p", "no:cacheprovider", "-o", "faulthandler_timeout=30"),
        "--continue-on-collection-errors",
        *kit.pick([], ["--large=10000"]),
        *([f"--instances={kit.instances}"] if kit.instances else []),
    ]
    is_result = re.compile(r"FAILED |ERROR |=+ \d+ \w+.* in [\d.]+s").match
    selections = [f"not ({_RISKY})", _RISKY]
    if kit.is_rehearsal:
        selections = [f"({each}) and ({_REHEARSED})" for each in selections]
    pytest = "env", "PYTEST_DISABLE_PLUGIN_AUTOLOAD=1", *PYTHON, "pytest"  # an image has many
    return all([kit.run(*pytest, *flags, "-k", k, quote=is_result) for k in selections])  # noqa: C419


def compare(kit):
    from .validation import compare_generated, compare_public

    entries = entries_of(kit.instances)
    if kit.is_rehearsal:
        entries = [each for each in entries if each["name"] in _EXAMPLES]
    size = kit.pick(2 * _LARGE, 2_000)
    jobs = [(compare_generated, name, size) for name in ("dispatch", "covering")]
    jobs += [(compare_public, kit.instances, each["name"]) for each in entries]
    kit.note("The CUDA back end's bounds, against SCIP's and the sequential back end's.")
    return _tabulate(kit, jobs, "Status", "Rounds", "Bounds moved")


def solve(kit):
    from .validation import solve_generated, solve_public

    entries = [each for each in entries_of(kit.instances) if "solve" in each["sets"].split(",")]
    if kit.is_rehearsal:
        entries = [each for each in entries if each["name"] in _EXAMPLES]
    jobs = [(solve_generated, seed) for seed in range(kit.pick(3, 1))]
    jobs += [(solve_public, kit.instances, each) for each in entries]
    kit.note("SCIP with the presolver, probing and the propagator on the CUDA back end.")
    return _tabulate(kit, jobs, "Status", "Objective", "Presolver's calls", "Propagator's calls")


def _tabulate(kit, jobs, *titles):
    """The log gets every model. Of many, the summary gets the failures and the large ones."""
    kit.note("")
    kit.table("Model", "Non-zeros", *titles, "Check")
    processes = kit.pick(min(system.allowed_cores(), _MOST_PROCESSES), 1)
    passed = 0
    with ProcessPoolExecutor(processes, multiprocessing.get_context("spawn")) as pool:
        for job in as_completed([pool.submit(*job) for job in jobs]):
            found = job.result()
            passed += not found.fault
            cells = found.name, f"{found.nonzeros:,}", *found.cells, found.fault or "passed"
            print(*cells, sep="\t", flush=True)
            if found.fault or found.nonzeros >= _LARGE or found.name in _EXAMPLES or len(jobs) < 10:
                kit.row(*cells)
    kit.note("", f"{passed} of {len(jobs)} models passed.")
    return passed == len(jobs)


def bench(kit):
    beside_cpu = "--contender=cpu-*", "--contender=auto", "--contender=cuda-host-double"
    sizes = [f"--nonzeros={each}" for each in kit.pick((2_000_000, 20_000_000), (40,))]
    runs = {
        "sizes": ["--generator=dispatch", "--generator=covering", *sizes, *beside_cpu],
        "variants": ["--generator=dispatch", "--generator=chain", sizes[0], "--contender=cuda-*"],
    }
    if entries := entries_of(kit.instances):
        chosen = kit.pick(entries[:3], entries[-1:])
        runs["public"] = [*(model_file(kit.instances, e["name"]) for e in chosen), *beside_cpu]
    kit.note("Times are in milliseconds.", "")
    kit.table("Model", "Contender", "Status", "Rounds", "First", "Warm", "Moved", "Resident")
    has_passed = True
    for name, flags in runs.items():
        file = kit.out / f"bench-{name}.csv"
        file.unlink(missing_ok=True)
        has_passed &= kit.run(
            *COMMAND, "bench", *flags, f"--repeats={kit.pick(3, 1)}", "--csv", file
        )
        for timing in csv.DictReader(file.read_text().splitlines() if file.exists() else ()):
            has_passed &= is_as_expected(timing)
            _note_timing(kit, timing)
    return has_passed


def is_as_expected(timing):
    """Single precision may be weaker, and a GPU is not given the rounds for a long chain."""
    contender, status = timing["contender"], timing["status"]
    return (
        timing["agrees"] == "True"
        or status.startswith("unavailable")
        or (status == "converged" and contender.endswith(("single", "fast")))
        or (status == "limit" and contender.startswith("cuda") and timing["model"][:6] == "chain-")
    )


def _note_timing(kit, timing):
    contender, status = timing["contender"], timing["status"]
    keys = "first_call_seconds", "warm_call_seconds", "moved_call_seconds", "later_seconds"
    kit.row(
        timing["model"],
        f"auto: {timing['backend']}" if contender == "auto" else contender,
        status if is_as_expected(timing) else f"WRONG: {status}",
        timing["rounds"],
        *(timing[key] and f"{1000 * float(timing[key]):,.2f}" for key in keys),
    )


def bound(kit):
    sizes = [f"--nonzeros={each}" for each in kit.pick((1_000_000, 20_000_000), (400,))]
    kit.note("The GPU is warm, and its last bound stands for the LP's value.", "")

    def note(line):
        kit.note(line.rstrip())

    flags = "--contender=cuda", "--contender=cpu-1", f"--time-limit={kit.pick(15, 2)}"
    return kit.run(*PYTHON, "scip_gpuprop.bench.bounds", *sizes, *flags, quote=note)


def search(kit):
    """A limit on work, however high, keeps a search on the CPU."""
    import scip_gpuprop as gp
    from scip_gpuprop.backends.calibration import calibrate, store
    from scip_gpuprop.bench.generators import facilities

    store(calibrate())
    problem, seconds = facilities(kit.pick(4_000_000, 400)), kit.pick(10, 0.5)
    kit.note(
        f"One thread has {seconds} s for `facilities` at {problem.matrix.nnz:,} non-zeros.", ""
    )
    kit.table("First-order method", "Objective", "Dual bound")
    results = [gp.search(problem, seconds, work, threads=1) for work in (None, 2**62)]
    for name, found in zip(("GPU", "CPU"), results, strict=True):
        kit.row(name, found.objective, found.dual_bound)
    on_gpu, values = results[0], [each.objective for each in results if each.x is not None]
    return on_gpu.x is not None and on_gpu.dual_bound <= min(values) * (1 + 1e-6)


def sanitizer(kit):
    """Only memcheck can follow a launch from the device."""
    self_check = *PYTHON, "tests.gpu_kit.self_check"
    if kit.is_rehearsal:
        kit.note("The emulator runs the self-check without `compute-sanitizer`.", "")
        return kit.run(*self_check, "cuda-host-double", "lp-cuda", quote=bool)
    if not (program := find_sanitizer()):
        kit.note("`compute-sanitizer` is neither on the PATH nor in a CUDA toolkit.")
        return None
    runs = [
        ("memcheck", "cuda-host-double", "cuda-host-single", "lp-cuda"),
        ("racecheck", "cuda-host-double"),
        ("synccheck", "cuda-host-double"),
        ("memcheck", "cuda-megakernel-double", "cuda-device-double"),
    ]
    has_passed, is_result = True, re.compile(r"cuda-|lp-|=+ (\w+ SUMMARY|Error: )").match
    for tool, *variants in runs:
        kit.note("", f"With `{tool}`:", "")
        command = program, *_SANITIZER_FLAGS, "--tool", tool, *self_check, *variants
        has_passed &= kit.run(*command, quote=is_result)
    return has_passed


def find_sanitizer():
    """NVIDIA's installers do not put the toolkit on the PATH."""
    toolkit = os.environ.get("CUDA_PATH") or "/usr/local/cuda"
    return shutil.which("compute-sanitizer") or shutil.which(f"{toolkit}/bin/compute-sanitizer")


# With the 20 seconds in which `check` installs, the caps must stay under eight minutes.
STEPS = {
    "device": Step(device, 30, is_needed=True),
    "doctor": Step(doctor, 40),
    "tests": Step(tests, 120),
    "compare": Step(compare, 30),
    "solve": Step(solve, 30),
    "bound": Step(bound, 50),
    "search": Step(search, 30),
    "bench": Step(bench, 90),
    "sanitizer": Step(sanitizer, 35),
}
