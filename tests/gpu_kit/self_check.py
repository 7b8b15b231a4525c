"""The self-check of the variants that are named, as a program for ``compute-sanitizer``."""

import sys

from scip_gpuprop.backends.cuda.device import load_cupy
from scip_gpuprop.backends.selfcheck import checks
from scip_gpuprop.bounds.selfcheck import checks as lp_checks
from scip_gpuprop.errors import UnavailableError

if __name__ == "__main__":
    load_cupy().cuda.set_allocator(None)  # the pool would hide an access beyond an array
    for name in sys.argv[1:]:
        try:
            if mismatch := (checks(with_gpu=True) | lp_checks(with_gpu=True))[name]():
                sys.exit(f"{name}: {mismatch}")
            print(f"{name}: agrees with the CPU")
        except UnavailableError as error:
            print(f"{name}: unavailable: {error}")
