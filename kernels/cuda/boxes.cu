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

GP_RULE Domain<double> given_domain(const View& view, double lower, double upper, int column) {
    const bool integer = view.layout.matrix.integer[column];
    return {admitted(lower, integer, input_tolerances(view)),
            admitted(-upper, integer, input_tolerances(view))};
}

extern "C" __global__ void reset_boxes(View view) {
    for (long long i = first_index(); i < 1LL * view.boxes * view.layout.blocks; i += index_step())
        view.due_in[i] = 0;
    for (long long box = first_index(); box < view.boxes; box += index_step()) {
        view.progress[box] = Progress{0, kRunning, 0, 0, 0};
        tally_of(view, box, -1) = {view.max_rounds > 0 ? kLoaded : kLoaded | kAtLimit, 0};
        tally_of(view, box, 0) = {0, 0};
    }
    if (first_index() == 0) *view.control = Control{~0ULL, {}, {-1, -1}, 0};
}

extern "C" __global__ void load_boxes(View view, Input input) {
    const unsigned count = view.boxes * view.layout.matrix.columns;
    for (unsigned i = first_index(); i < count; i += index_step()) {
        const auto [box, column] = divided(i, view.by_columns);
        const double lower = input.lower[i], upper = input.upper[i];
        const Domain<double> domain = given_domain(view, lower, upper, column);
        if (lower != lower || upper != upper)
            atomicMin(&view.control->first_nan, (unsigned long long)i);
        if (is_empty(domain, input_tolerances(view)))
            atomicOr(&tally_of(view, box, -1).found, kRefuted);
        for (int parity = 0; parity < 2; ++parity)
            store_domain(bounds_of(view, box, parity), column,
                         Domain<Real>{narrowed(met(domain).own), narrowed(domain.opposite)});
    }
}

// Single precision has rounded the given bounds outward; the result must lie within them again.
GP_RULE Domain<double> within(Domain<double> given, Domain<Real> found) {
    return {smaller(larger(given.own, double(found.own)), -given.opposite),
            smaller(larger(given.opposite, double(found.opposite)), -given.own)};
}

extern "C" __global__ void store_boxes(View view, Input input, double* lower, double* upper) {
    const unsigned count = view.boxes * view.layout.matrix.columns;
    for (unsigned i = first_index(); i < count; i += index_step()) {
        const auto [box, column] = divided(i, view.by_columns);
        const Real* bounds = bounds_of(view, box, view.progress[box].rounds);
        const Domain<Real> found = met(load_domain(bounds, column));
        Domain<double> domain{found.own, found.opposite};
        if constexpr (sizeof(Real) < sizeof(double))
            domain = within(met(given_domain(view, input.lower[i], input.upper[i], column)), found);
        lower[i] = unsigned_zero(domain.own);
        upper[i] = unsigned_zero(-domain.opposite);
    }
}

extern "C" __global__ void compare_boxes(Input a, Input b, long long size, bool* differs) {
    for (long long i = first_index(); i < size; i += index_step())
        differs[i] = a.lower[i] != b.lower[i] || a.upper[i] != b.upper[i];
}

}  // namespace gpuprop
