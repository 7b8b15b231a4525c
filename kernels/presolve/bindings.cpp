// Presolving's part of scip_gpuprop._core.
#include <nanobind/stl/pair.h>

#include "../arrays.h"
#include "presolve.h"

namespace gpuprop {
namespace {

// Frees each array as soon as it is copied, since a large problem has little memory to spare.
template <class T> nb::object taken(std::vector<T>& values) {
    return copy_to_numpy(std::exchange(values, {}));
}

}  // namespace

void bind_presolve(nb::module_& module) {
    nb::class_<Postsolve>(module, "Postsolve")
        .def_ro("offset", &Postsolve::offset)
        .def("expanded", [](const Postsolve& self, In<int> columns, In<double> values) {
            return copy_to_numpy(self.expanded(span_of(columns), values.data()));
        });

    module.def("presolve", [](const HeldMatrix& matrix, In<double> lower, In<double> upper,
                              In<double> cost, int rounds, bool uses_duality, double tolerance,
                              Turn limits) {
        auto [made, work] = within(limits, [&](Budget& budget) {
            return Presolver(matrix.view(), {lower.data(), upper.data()}, cost.data(),
                             {rounds, uses_duality, tolerance}, budget);
        });
        Restriction& subproblem = made.subproblem;
        if (!subproblem.is_feasible) return nb::make_tuple(nb::none(), work);
        return nb::make_tuple(
            nb::make_tuple(taken(subproblem.parent_column), taken(subproblem.parent_row),
                           taken(subproblem.value), taken(subproblem.column),
                           taken(subproblem.start), taken(subproblem.lhs), taken(subproblem.rhs),
                           taken(subproblem.lower), taken(subproblem.upper), taken(subproblem.cost),
                           std::move(made.postsolve)),
            work);
    });
}

}  // namespace gpuprop
