// scip_gpuprop._core. Python has validated every argument, and never enters one object twice.
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "arrays.h"
#include "common/system.h"
#include "cuda/sizes.h"
#include "incremental/prober.h"
#include "incremental/trace.h"
#include "sweep/engine.h"
#include "sweep/sequential.h"

using namespace gpuprop;

namespace {

using Reals = In<double>;

template <class Sweep>
auto propagate(Sweep& self, nb::handle lows, nb::handle highs, nb::handle new_lows,
               nb::handle new_highs, int sides, LimitsTuple limits) {
    const Doubles<const double> lower(lows), upper(highs);
    const Doubles<double> new_lower(new_lows), new_upper(new_highs);
    Pass pass{Sides(sides)};
    const ReleasedGil released;
    Budget budget(limits_of(limits));
    const Status status = self.propagate({lower.data(), upper.data()},
                                         {new_lower.data(), new_upper.data()}, pass, budget);
    const Ending ending = pass.ending(status, budget.rounds());
    return std::make_tuple(ending.status, ending.rounds, ending.rounds_to_confirm);
}

template <class Index> void bind_copy(nb::module_& module, CopyMatrix<Index> copy) {
    module.def(
        "copy_matrix", [=](In<Index> start, In<Index> column, Reals value, std::int64_t columns,
                           Out<int> new_start, Out<int> new_column, Out<double> new_value) {
            return copy({std::int64_t(start.size()) - 1, columns, std::int64_t(value.size())},
                        {start.data(), column.data(), value.data()},
                        {new_start.data(), new_column.data(), new_value.data()});
        });
}

void bind_intake(nb::module_& module) {
    module.def("copy_limits", [](Reals from, Out<double> to) {
        return best_kernels().copy_limits(from.data(), from.size(), to.data());
    });
    bind_copy(module, best_kernels().copy_matrix);
    bind_copy(module, best_kernels().copy_wide_matrix);
    module.def("split_rows", [](const HeldMatrix& held, Out<bool> exact) {
        const Matrix matrix = held.view();
        for (int row = 0; row < matrix.rows; ++row) exact.data()[row] = matrix.is_exact(row);
        const std::vector<RowBlock> blocks = split_rows(matrix.start, matrix.rows);
        return nb::bytes(blocks.data(), blocks.size() * sizeof(RowBlock));
    });
}

void bind_engines(nb::module_& module) {
    module.def("instruction_sets", instruction_sets);

    nb::class_<Sequential>(module, "Sequential")
        .def(
            "__init__",
            [](Sequential* self, const HeldMatrix& matrix, double feasibility) {
                const ReleasedGil released;
                new (self) Sequential(matrix.view(), {feasibility, kResolution});
            },
            nb::keep_alive<1, 2>())
        .def("propagate", propagate<Sequential>)
        .def_prop_ro("bytes", &Sequential::bytes);

    nb::class_<Engine>(module, "Engine")
        .def(
            "__init__",
            [](Engine* self, const HeldMatrix& matrix, Reals lower, Reals upper, double feasibility,
               int threads, const std::string& instruction_set) {
                const ReleasedGil released;
                new (self) Engine(matrix.view(), {lower.data(), upper.data()},
                                  {feasibility, kResolution}, threads, instruction_set);
            },
            nb::keep_alive<1, 2>())
        .def("propagate", propagate<Engine>)
        .def("propagate_many",
             [](Engine& self, Reals lower, Reals upper, Out<double> new_lower,
                Out<double> new_upper, int sides, LimitsTuple limits, Out<std::int64_t> endings) {
                 const ReleasedGil released;
                 self.propagate_many(int(endings.shape(0)), {lower.data(), upper.data()},
                                     {new_lower.data(), new_upper.data()}, Sides(sides),
                                     limits_of(limits), reinterpret_cast<Ending*>(endings.data()));
             })
        .def_prop_ro("bytes", &Engine::bytes);
}

void bind_analyses(nb::module_& module) {
    nb::class_<Prober>(module, "Prober")
        .def(
            "__init__",
            [](Prober* self, const HeldMatrix& matrix, Reals lower, Reals upper, double feasibility,
               int threads, nb::bytes logic) {
                const auto* first = static_cast<const Condition*>(logic.data());
                const Span<Condition> conditions{first, first + logic.size() / sizeof *first};
                const ReleasedGil released;
                new (self) Prober(matrix.view(), {lower.data(), upper.data()},
                                  {feasibility, kResolution}, threads, conditions);
            },
            nb::keep_alive<1, 2>())
        .def("move_to",
             [](Prober& self, Reals lower, Reals upper, Reals given_lower, Reals given_upper) {
                 self.move_to({lower.data(), upper.data()},
                              {given_lower.data(), given_upper.data()});
             })
        .def("probe",
             [](Prober& self, In<int> columns, std::int64_t most_work, int most_implications,
                bool skips_obvious, double seconds, Out<int> outcome, Out<std::int64_t> work) {
                 std::vector<Deduction> found;
                 {
                     const ReleasedGil released;
                     found = self.probe(span_of(columns),
                                        {most_work, most_implications, skips_obvious, seconds},
                                        outcome.data(), work.data());
                 }
                 return nb::bytes(found.data(), found.size() * sizeof(Deduction));
             });

    module.def("find_contradictory_row", [](const HeldMatrix& matrix, double feasibility) {
        return find_contradictory_row(matrix.view(), feasibility);
    });

    module.def("find_redundant_rows", [](const HeldMatrix& matrix, Reals lower, Reals upper,
                                         Out<bool> redundant) {
        find_redundant_rows(matrix.view(), {lower.data(), upper.data()}, redundant.data());
    });

    module.def("trace", [](const HeldMatrix& matrix, Reals lower, Reals upper, double feasibility,
                           LimitsTuple limits, int column, In<int> probes) {
        const ReleasedGil released;
        Budget budget(limits_of(limits));
        std::vector<TraceStep> steps;
        const int status =
            trace(matrix.view(), {lower.data(), upper.data()}, {feasibility, kResolution}, budget,
                  column, span_of(probes), steps);
        std::vector<std::tuple<int, int, double, std::vector<int>>> listed;
        for (TraceStep& step : steps)
            listed.emplace_back(step.half, step.literal, step.bound, std::move(step.reasons));
        return std::make_tuple(status, listed);
    });
}

}  // namespace

NB_MODULE(_core, module) {
    nb::set_leak_warnings(false);  // SCIP models, and so their plugins, may outlive the interpreter
    nb::class_<HeldMatrix>(module, "Matrix")
        .def(nb::init<In<int>, In<int>, Reals, Reals, Reals, In<bool>>());
    module.attr("SIDE_ERROR") = kSideError;
    module.def("flush_c_streams", [] {
        const ReleasedGil released;
        system::flush_streams();
    });
    bind_intake(module);
    bind_engines(module);
    bind_analyses(module);
    bind_files(module);
    bind_lp(module);
    bind_presolve(module);
    bind_search(module);
    bind_scip(module);
}
