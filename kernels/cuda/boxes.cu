// The caller's bounds, into and out of the buffers of the rounds.
#include "view.cuh"

namespace gpuprop {

// In double precision, one box after another.
struct Input {
    const double *lower, *upper;
};

GP_RULE Tolerances<double> input_tolerances(const View& view) {
    return {view.feasibility, view.step};
}

GP_RULE Domain<double> given_domain(const View& view, const Input& input, long long at) {
    const bool integer = view.layout.matrix.integer[at % view.layout.matrix.columns];
    return {admitted(input.lower[at], integer, input_tolerances(view)),
            admitted(-input.upper[at], integer, input_tolerances(view))};
}

extern "C" __global__ void reset_boxes(View view) {
    const bool runs = view.max_rounds > 0;
    for (long long i = first_index(); i < 1LL * view.boxes * view.layout.blocks; i += index_step())
        view.due_in[i] = 0;
    for (long long box = first_index(); box < view.boxes; box += index_step()) {
        view.progress[box] = Progress{0, 0, runs ? kRunning : kLimit, 0, 0, 0, 0, {0, -1}};
        list_of(view, 0, kSwept)[box] = unsigned(box);
    }
    if (first_index() == 0)
        *view.control = Control{~0ULL, {{0, 0, unsigned(view.boxes)}}, 0, runs ? view.boxes : 0, 0};
}

extern "C" __global__ void load_boxes(View view, Input input) {
    const int columns = view.layout.matrix.columns;
    for (long long i = first_index(); i < 1LL * view.boxes * columns; i += index_step()) {
        const int box = int(i / columns), column = int(i % columns);
        if (input.lower[i] != input.lower[i] || input.upper[i] != input.upper[i])
            atomicMin(&view.control->first_nan, (unsigned long long)i);
        const Domain<double> domain = given_domain(view, input, i);
        if (is_empty(domain, input_tolerances(view)) &&
            atomicExch(&view.progress[box].state, int(kInfeasible)) == kRunning)
            atomicAdd(&view.control->running, -1);
        for (int parity = 0; parity < 2; ++parity) {
            bounds_of(view, box, parity)[2 * column] = narrowed(met(domain).own);
            bounds_of(view, box, parity)[2 * column + 1] = narrowed(domain.opposite);
        }
    }
}

// Single precision has rounded the given bounds outward; the result must lie within them again.
extern "C" __global__ void store_boxes(View view, Input input, double* lower, double* upper) {
    const int columns = view.layout.matrix.columns;
    for (long long i = first_index(); i < 1LL * view.boxes * columns; i += index_step()) {
        const int box = int(i / columns), column = int(i % columns);
        Domain<double> domain = given_domain(view, input, i);
        if (!is_empty(domain, input_tolerances(view))) {
            const Domain<double> given = met(domain);
            const Domain<Real> found =
                column_domain(bounds_of(view, box, view.progress[box].rounds), column);
            domain = {smaller(larger(given.own, double(found.own)), -given.opposite),
                      smaller(larger(given.opposite, double(found.opposite)), -given.own)};
        }
        lower[i] = unsigned_zero(domain.own);
        upper[i] = unsigned_zero(-domain.opposite);
    }
}

}  // namespace gpuprop
