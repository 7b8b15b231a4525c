from scip_gpuprop.engine import Prepared
from scip_gpuprop.options import Options


def on_cuda(problem, *, is_indexed, **options):
    """Return an engine, with the index of the columns built before its first call or not."""
    engine = Prepared(problem, Options("cuda", **options))
    if is_indexed:
        engine.backend.layout.build_index()
    return engine
