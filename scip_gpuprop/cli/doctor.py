"""``scip-gpuprop doctor``."""

import platform
from importlib import metadata
from pathlib import Path

from ..errors import GpuError, UnavailableError
from . import flags
from .terminal import DONE, FAILED, progress, say, show_fields, show_json


def doctor(papilo: flags.Papilo = None, json: flags.Json = False) -> int:
    """Show what is installed, check every back end, and calibrate a GPU."""
    from .. import _core
    from ..backends.cuda.device import describe_device
    from ..backends.selfcheck import checks
    from ..bounds.selfcheck import checks as lp_checks
    from ..libscip import api

    try:
        device, has_gpu = describe_device(), True
    except GpuError as error:
        device, has_gpu = f"none: {error}", False
    versions = _versions()
    facts = {
        "device": device,
        "instruction_set": _core.instruction_sets()[0],
        "scip_link": api.describe(),
        "papilo": _describe_papilo(papilo),
    }
    if not json:
        shown = {name: version or "not installed" for name, version in versions.items()}
        show_fields([*shown.items(), *((k.replace("_", " "), v) for k, v in facts.items())])
        say(flush=True)

    # Each line is printed when it is known, so that a kernel that hangs shows where.
    of_lps = lp_checks(has_gpu)
    available = checks(has_gpu) | of_lps
    width = max(map(len, available))

    def show(name: str, outcome: str) -> None:
        if not json:
            say(f"{name:{width}}  {outcome}", flush=True)

    calibration = None
    if has_gpu:
        with progress("calibrating"):
            calibration = _calibrate()
        show("calibration", calibration)
    mismatches, unavailable = {}, {}
    for name, check in available.items():
        try:
            with progress(f"checking {name}"):
                mismatch = check()
        except UnavailableError as error:
            unavailable[name] = str(error)
            show(name, f"unavailable: {error}")
            continue
        except GpuError as error:
            mismatch = str(error)
        mismatches[name] = mismatch
        reference = "portable" if name in of_lps else "sequential"
        show(name, f"FAILED: {mismatch}" if mismatch else f"agrees with {reference}")
    passed = not any(mismatches.values())

    if json:
        listed = [{"name": n, "passed": not m, "mismatch": m} for n, m in mismatches.items()]
        outcomes = {"checks": listed, "unavailable": unavailable, "passed": passed}
        show_json({"versions": versions, **facts, "calibration": calibration, **outcomes})
    return DONE if passed else FAILED


def _versions() -> dict[str, str | None]:
    from pyscipopt import Model

    model = Model()
    scip = model.getMajorVersion(), model.getMinorVersion(), model.getTechVersion()
    installed = {each.name.lower(): each.version for each in metadata.distributions() if each.name}
    cupy = [f"{version} ({name})" for name, version in installed.items() if name.startswith("cupy")]
    return {
        **{name: installed.get(name) for name in ("scip-gpuprop", "numpy", "scipy", "pyscipopt")},
        "scip": ".".join(map(str, scip)),
        "cupy": ", ".join(cupy) or None,
        "python": platform.python_version(),
    }


def _describe_papilo(given: Path | None) -> str:
    from ..compare.papilo_peer import papilo_version, require_papilo
    from ..compare.peer import PeerError

    try:
        executable = require_papilo(given)
        return f"{papilo_version(executable)} at {executable}"
    except (ValueError, PeerError) as error:
        return f"none: {error}"


def _calibrate() -> str:
    """Keep the costs that the back end "auto" goes by, and return them in words."""
    from ..backends.calibration import calibrate, store

    try:
        store(costs := calibrate())
    except (RuntimeError, OSError) as error:  # of the GPU, or of the place to keep them
        return f"none: {error}"
    return (
        f"the GPU takes {costs.gpu_start:.3g} s to start, {1e3 * costs.gpu_per_call:.3g} ms a call "
        f"and {1e9 * costs.gpu_per_nonzero:.3g} ns a non-zero; "
        f"the CPU takes {1e9 * costs.cpu_per_nonzero:.3g} ns a non-zero"
    )
