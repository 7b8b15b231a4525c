// The part of scip_gpuprop._core that talks to SCIP. Pointers cross as integers.
#include <nanobind/stl/array.h>
#include <nanobind/stl/map.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "../arrays.h"
#include "handback.h"
#include "heuristic_gate.h"
#include "logic.h"
#include "node_callbacks.h"
#include "solution.h"
#include "sub_mip.h"

namespace gpuprop {
namespace {

using namespace scip;
using Address = std::uintptr_t;

template <class T> T* at(Address address) { return reinterpret_cast<T*>(address); }

// Frees an LP of SCIP 9 or 10. A finalizer in Python would drop the exception of a signal.
class LpOwner {
public:
    LpOwner(Address lp, Address free) : lp_(at<void>(lp)), free_(at<int(void**)>(free)) {}
    LpOwner(const LpOwner&) = delete;
    ~LpOwner() { free_(&lp_); }

private:
    void* lp_;
    int (*free_)(void**);
};

// Names are UTF-8 by convention; failing that, every byte is some Latin-1 letter.
template <class T> nb::list names_of(const std::vector<T*>& values, const char* (*name_of)(T*)) {
    nb::list names;
    for (T* value : values) {
        const char* text = name_of(value);
        PyObject* name = PyUnicode_FromString(text);
        if (!name) {
            PyErr_Clear();
            name = PyUnicode_DecodeLatin1(text, Py_ssize_t(std::strlen(text)), nullptr);
        }
        if (!name) throw nb::python_error();
        names.append(nb::steal(name));
    }
    return names;
}

nb::bytes packed(const std::vector<Condition>& records) {
    return nb::bytes(records.data(), records.size() * sizeof(Condition));
}

auto as_tuple(Reductions made) {
    return std::make_tuple(made.infeasible, made.tightenings, made.fixings, made.aggregations,
                           made.implications);
}

void bind_extraction(nb::module_& module) {
    nb::class_<Extraction>(module, "Extraction")
        .def("__init__",
             [](Extraction* self, Address scip, bool transformed, bool keeps_margins) {
                 new (self) Extraction(at<Scip>(scip), transformed, keeps_margins);
             })
        .def("add_all_constraints", &Extraction::add_all_constraints)
        .def("columns",
             [](const Extraction& self) {
                 return nb::make_tuple(copy_to_numpy(self.lower), copy_to_numpy(self.upper),
                                       copy_to_numpy(self.integer.data(), self.integer.size()));
             })
        .def("objective",
             [](const Extraction& self) {
                 std::vector<double> costs;
                 for (Var* var : self.vars) costs.push_back(SCIPvarGetObj(var));
                 return copy_to_numpy(costs);
             })
        .def("rows",
             [](const Extraction& self) {
                 return nb::make_tuple(copy_to_numpy(self.start), copy_to_numpy(self.column),
                                       copy_to_numpy(self.value), copy_to_numpy(self.lhs),
                                       copy_to_numpy(self.rhs));
             })
        .def("column_names",
             [](const Extraction& self) { return names_of(self.vars, SCIPvarGetName); })
        .def("row_names",
             [](const Extraction& self) { return names_of(self.constraints, SCIPconsGetName); })
        .def_ro("skipped", &Extraction::skipped)
        .def("solution_values",
             [](const Extraction& self, Address scip, bool of_lp) {
                 Sol* solution = of_lp ? nullptr : SCIPgetBestSol(at<Scip>(scip));
                 return copy_to_numpy(values_of(at<Scip>(scip), solution, self));
             })
        .def("values_in",
             [](const Extraction& self, Address scip, const Extraction& other, In<double> values) {
                 const Solution solution(at<Scip>(scip), self, values.data());
                 return copy_to_numpy(values_of(at<Scip>(scip), solution.get(), other));
             })
        .def("is_solution",
             [](const Extraction& self, Address scip, In<double> values) {
                 const Solution solution(at<Scip>(scip), self, values.data());
                 return solution.is_feasible_in_transformed() && solution.is_feasible_in_original();
             })
        .def("logic", [](const Extraction& self,
                         Address scip) { return packed(extract_logic(at<Scip>(scip), self)); })
        .def("logic_groups",
             [](const Extraction& self, Address scip) {
                 return packed(extract_groups(at<Scip>(scip), self));
             })
        .def("try_solution",
             [](const Extraction& self, Address scip, In<double> values, Address finder) {
                 const Solution solution(at<Scip>(scip), self, values.data(), at<Heur>(finder));
                 const bool is_feasible = solution.is_feasible_in_original();
                 if (is_feasible && finder) solution.offer();
                 return is_feasible;
             })
        .def("hand_back_bounds",
             [](const Extraction& self, Address scip, In<int> columns, In<double> lower,
                In<double> upper) {
                 return as_tuple(hand_back_bounds(at<Scip>(scip), self, span_of(columns),
                                                  lower.data(), upper.data()));
             })
        .def("hand_back_deductions", [](const Extraction& self, Address scip, nb::bytes records) {
            const auto* first = static_cast<const Deduction*>(records.data());
            return as_tuple(hand_back_deductions(at<Scip>(scip), self,
                                                 {first, first + records.size() / sizeof *first}));
        });
}

// Holds no reference, since the plugin owns the caller.
NodeCallbacks::PythonCall propexec_of(nb::handle plugin) {
    return [plugin](unsigned timing, int* result) {
        const HeldGil gil;
        try {
            const nb::object answer = call_python(plugin.attr("propexec"), nb::make_tuple(timing));
            if (!answer) throw nb::python_error();
            *result = nb::cast<int>(answer["result"]);
            return kOkay;
        } catch (nb::python_error& error) {
            error.discard_as_unraisable(plugin);
            return kError;
        }
    };
}

void bind_callbacks(nb::module_& module) {
    nb::class_<HeuristicGate>(module, "HeuristicGate")
        .def("__init__",
             [](HeuristicGate* self, Address scip, const char* name, Address heur, unsigned root,
                unsigned tree) {
                 new (self) HeuristicGate(at<Scip>(scip), name, at<Heur>(heur), {root, tree});
             })
        .def("close_until", &HeuristicGate::close_until);

    nb::class_<Progress>(module, "Progress").def(nb::init<double, double>());

    nb::class_<Backoff>(module, "Backoff")
        .def(nb::init<>())
        .def(nb::init<std::int64_t, int>())
        .def("skips", &Backoff::skips)
        .def("note", &Backoff::note);

    nb::class_<NodeCallbacks>(module, "NodeCallbacks")
        .def("__init__",
             [](NodeCallbacks* self, Address scip, const char* name, const char* description,
                int priority, int frequency, nb::handle owner) {
                 new (self) NodeCallbacks(at<Scip>(scip), name, description, priority, frequency,
                                          propexec_of(owner));
             })
        .def("__init__",
             [](NodeCallbacks* self, Address scip, Address prop) {
                 new (self) NodeCallbacks(at<Scip>(scip), at<Prop>(prop));
             })
        .def(
            "begin",
            [](NodeCallbacks& self, double feasibility, double stride, std::int64_t work,
               bool objective, bool audit, Backoff backoff, std::optional<Progress> pace) {
                self.begin({{feasibility, kResolution}, stride, work, objective, audit}, backoff,
                           pace);
            },
            nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg().none())
        .def("send_next_call_to_python", &NodeCallbacks::send_next_call_to_python)
        .def("call", &NodeCallbacks::call)
        .def("end", &NodeCallbacks::end)
        .def("statistics",
             [](const NodeCallbacks& self) {
                 const NodeStatistics& s = self.statistics;
                 return std::make_tuple(s.calls, s.tightenings, s.fixings, s.cutoffs, s.seconds,
                                        s.extraction_seconds, s.handback_seconds);
             })
        .def("take_audit", [](NodeCallbacks& self) {
            nb::list taken;
            for (const Explanation& e : self.take_audit())
                taken.append(nb::make_tuple(e.terms, e.side, e.literal, e.bound, e.reasons));
            return taken;
        });
}

void bind_sub_mip(nb::module_& module) {
    nb::class_<SubMip>(module, "SubMip")
        .def("__init__", [](SubMip* self, Address scip,
                            Efforts weights) { new (self) SubMip(at<Scip>(scip), weights); })
        .def("load",
             [](SubMip& self, const HeldMatrix& matrix, In<double> lower, In<double> upper,
                In<double> cost) {
                 self.load(matrix.view(), {lower.data(), upper.data()}, cost.data());
             })
        .def("solve",
             [](SubMip& self, Turn limits) {
                 return within(limits, [&](Budget& budget) {
                     self.solve(budget);
                     return true;
                 });
             })
        .def("best", [](const SubMip& self) { return copy_to_numpy(self.best()); });
}

}  // namespace

void bind_scip(nb::module_& module) {
    module.def("load_scip", [](nb::callable address_of) {
        scip::load([&](const char* name) { return nb::cast<Address>(address_of(name)); });
    });
    const nb::exception<CallError> call_error(module, "CallError", PyExc_RuntimeError);
    nb::exception<CallbackError>(module, "CallbackError", call_error);
    nb::class_<LpOwner>(module, "LpOwner").def(nb::init<Address, Address>());
    bind_extraction(module);
    bind_callbacks(module);
    bind_sub_mip(module);
    bind_guard(module);
}

}  // namespace gpuprop
