"""``scip-gpuprop doctor``."""

import platform
from collections.abc import Callable
from importlib import metadata
from pathlib import Path

from ..errors import GpuError, UnavailableError
from . import flags
from .terminal import DONE, FAILED, progress, say, show_fields, show_json


def doctor(papilo: flags.Papilo = None, json: flags.Json = False) -> int:
    """Show what is installed, and check every available back end."""
    from .. import _core
    from ..backends.cuda.device import describe_device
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
    with progress("checking") as update:
        mismatches, unavailable = _check_backends(has_gpu, update)
    passed = not any(mismatches.values())

    if json:
        checks = [{"name": n, "passed": not m, "mismatch": m} for n, m in mismatches.items()]
        show_json(
            {
                "versions": versions,
                **facts,
                "checks": checks,
                "unavailable": unavailable,
                "passed": passed,
            }
        )
    else:
        shown = {name: version or "not installed" for name, version in versions.items()}
        show_fields([*shown.items(), *((k.replace("_", " "), v) for k, v in facts.items())])
        say()
        show_fields(
            (n, f"FAILED: {m}" if m else "agrees with sequential") for n, m in mismatches.items()
        )
        if unavailable:
            show_fields((name, f"unavailable: {cause}") for name, cause in unavailable.items())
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


def _check_backends(
    has_gpu: bool, update: Callable[[str, float], None]
) -> tuple[dict[str, str | None], dict[str, str]]:
    """Return what each back end gets wrong, and why others cannot run in this installation."""
    from ..backends.selfcheck import checks

    available, mismatches, unavailable = checks(has_gpu), {}, {}
    for done, (name, check) in enumerate(available.items()):
        update(f"checking {name}", done / len(available))
        try:
            mismatches[name] = check()
        except UnavailableError as error:
            unavailable[name] = str(error)
        except GpuError as error:
            mismatches[name] = str(error)
    return mismatches, unavailable
