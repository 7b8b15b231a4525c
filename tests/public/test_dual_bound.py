import pytest

import scip_gpuprop as gp

from ..bounds.support import bits_of

pytestmark = pytest.mark.instances

_ON_THE_GPU = {
    *("bell5", "blend2", "egout", "flugpl", "gt2", "lseu", "misc03", "p0201", "pp08aCUTS", "p0282"),
}


@pytest.mark.models(where=lambda entry: entry["objective"] and int(entry["nonzeros"]) < 100_000)
def test_it_does_not_pass_a_known_solution(entry, model_file):
    problem, known = gp.read(model_file), float(entry["objective"])
    found = gp.dual_bound(problem, max_work=2 * 10**7, threads=1)
    assert (found.value - known) * (-1 if problem.maximize else 1) <= 1e-6 * max(abs(known), 1)


@pytest.mark.models(where=lambda entry: entry["name"] in _ON_THE_GPU)
def test_the_gpu_gives_the_bound_of_the_cpu(entry, model_file, cupy):
    problem = gp.read(model_file)
    gpu, cpu = (gp.dual_bound(problem, max_work=400_000, backend=each) for each in ("cuda", "cpu"))
    assert (gpu.backend, gpu.iterations > 0) == ("cuda", True)
    assert bits_of(gpu) == bits_of(cpu)
