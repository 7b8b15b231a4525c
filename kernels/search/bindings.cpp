// The search's part of scip_gpuprop._core. A call returns the work that it took last.
#include <nanobind/stl/pair.h>

#include "../arrays.h"
#include "../incremental/dive.h"
#include "../incremental/learning_dive.h"
#include "local_search.h"
#include "solution_check.h"

namespace gpuprop {
namespace {

template <class Call> auto diving(const Turn& limits, Call call) {
    return within(limits, [&](Budget& budget) {
        const RoundDown guard;
        return call(budget);
    });
}

const Matrix* checked_matrix(const PresolvedProblem& problem) {
    return problem.checks ? &problem.matrix : nullptr;
}

void bind_dive(nb::module_& module) {
    nb::class_<Dive>(module, "Dive")
        .def(
            "__init__",
            [](Dive* self, const PresolvedProblem& problem) {
                const RoundDown guard;
                new (self) Dive(problem.rows, problem.box, problem.tolerances,
                                2 * problem.objective, checked_matrix(problem));
            },
            nb::keep_alive<1, 2>())
        .def_prop_ro("level", &Dive::level)
        .def("conflicts", [](const Dive& self) { return copy_to_numpy(self.conflicts()); })
        .def("backtrack",
             [](Dive& self, int level) {
                 const RoundDown guard;
                 self.backtrack(level);
             })
        .def("bounds",
             [](const Dive& self, In<int> columns, Out<double> lower, Out<double> upper) {
                 for (std::size_t i = 0; i < columns.size(); ++i)
                     store_box(&self.box()[2 * columns.data()[i]], 1,
                               {lower.data() + i, upper.data() + i});
             })
        .def("require",
             [](Dive& self, int literal, double bound, Turn limits) {
                 return diving(
                     limits, [&](Budget& budget) { return self.require(literal, bound, budget); });
             })
        .def("require_all",
             [](Dive& self, In<int> literals, In<double> bounds, Turn limits) {
                 return diving(limits, [&](Budget& budget) {
                     return self.require_all(span_of(literals), bounds.data(), budget);
                 });
             })
        .def("cut_off",
             [](Dive& self, double objective, Turn limits) {
                 return diving(limits,
                               [&](Budget& budget) { return self.cut_off(objective, budget); });
             })
        .def("fix_where_possible",
             [](Dive& self, In<int> order, In<double> guide, Turn limits) {
                 return diving(limits, [&](Budget& budget) {
                     self.fix_where_possible(span_of(order), guide.data(), budget);
                     return true;
                 });
             })
        .def("run", [](Dive& self, In<int> order, In<double> guide, std::int64_t backtracks,
                       bool repairs, std::uint64_t seed, Turn limits) {
            return diving(limits, [&](Budget& budget) {
                return int(
                    self.run(span_of(order), guide.data(), {backtracks, repairs, seed}, budget));
            });
        });
}

void bind_learning_dive(nb::module_& module) {
    nb::class_<LearningDive>(module, "LearningDive")
        .def(
            "__init__",
            [](LearningDive* self, const PresolvedProblem& problem, In<int> order) {
                const RoundDown guard;
                new (self)
                    LearningDive(problem.rows, problem.box, problem.tolerances,
                                 2 * problem.objective, span_of(order), checked_matrix(problem));
            },
            nb::keep_alive<1, 2>())
        .def("follow",
             [](LearningDive& self, In<double> guide) {
                 const RoundDown guard;
                 self.follow(guide.data());
             })
        .def("box", [](const LearningDive& self) { return copy_to_numpy(self.box()); })
        .def("run", [](LearningDive& self, double cutoff, Turn limits) {
            return diving(limits, [&](Budget& budget) { return int(self.run(cutoff, budget)); });
        });
}

void bind_local_search(nb::module_& module) {
    nb::class_<LocalSearch>(module, "LocalSearch")
        .def(
            "__init__",
            [](LocalSearch* self, const PresolvedProblem& problem, bool by_distance, bool chains,
               std::uint64_t seed) {
                new (self) LocalSearch(problem, {by_distance, chains}, seed);
            },
            nb::keep_alive<1, 2>())
        .def("restart",
             [](LocalSearch& self, In<double> point, bool keeps_weights, Turn limits) {
                 return within(limits, [&](Budget& budget) {
                     self.restart(point.data(), keeps_weights, budget);
                     return true;
                 });
             })
        .def("run",
             [](LocalSearch& self, double cutoff, double step, Turn limits) {
                 return within(limits,
                               [&](Budget& budget) { return self.run(cutoff, step, budget); });
             })
        .def("best", [](const LocalSearch& self) { return copy_to_numpy(self.best()); })
        .def("point", [](const LocalSearch& self) { return copy_to_numpy(self.point()); })
        .def_prop_ro("fewest_violated", &LocalSearch::fewest_violated);
}

}  // namespace

void bind_search(nb::module_& module) {
    module.def("is_solution", [](const HeldMatrix& matrix, In<double> lower, In<double> upper,
                                 In<double> point, double tolerance) {
        return is_solution(matrix.view(), {lower.data(), upper.data()}, point.data(), tolerance);
    });
    module.def("solution_violation", [](const HeldMatrix& matrix, In<double> lower,
                                        In<double> upper, In<double> point, double tolerance) {
        return solution_violation(matrix.view(), {lower.data(), upper.data()}, point.data(),
                                  tolerance);
    });

    nb::class_<PresolvedProblem>(module, "PresolvedProblem")
        .def(
            "__init__",
            [](PresolvedProblem* self, const HeldMatrix& matrix, In<double> lower, In<double> upper,
               double feasibility, bool checks) {
                new (self) PresolvedProblem(matrix.view(), {lower.data(), upper.data()},
                                            {feasibility, kResolution}, checks);
            },
            nb::keep_alive<1, 2>())
        .def("mark_neighbours", [](const PresolvedProblem& self, In<int> firsts, int count,
                                   In<bool> is_active, std::uint64_t seed, Out<bool> marked) {
            Random random(seed);
            return self.mark_neighbours(span_of(firsts), count, is_active.data(), random,
                                        marked.data());
        });

    bind_dive(module);
    bind_learning_dive(module);
    bind_local_search(module);
}

}  // namespace gpuprop
