// The first-order method's and the dual bound's part of scip_gpuprop._core.
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>

#include <stdexcept>

#include "../arrays.h"
#include "../sweep/engine.h"
#include "layout.h"
#include "runner.h"
#include "safe_bound.h"

namespace gpuprop {
namespace {

constexpr std::size_t kColumnsToReleaseGil = 20'000;

template <class T> nb::object moved_to_numpy(Buffer<T>& buffer) {
    auto* const owned = new Buffer<T>(std::move(buffer));
    const nb::capsule owner(owned, [](void* all) noexcept { delete static_cast<Buffer<T>*>(all); });
    return nb::cast(nb::ndarray<nb::numpy, T, nb::ndim<1>>(owned->data(), {owned->size()}, owner));
}

nb::tuple moved_to_python(lp::LaidLines& lines) {
    return nb::make_tuple(moved_to_numpy(lines.start), moved_to_numpy(lines.index),
                          moved_to_numpy(lines.value), moved_to_numpy(lines.origin),
                          moved_to_numpy(lines.scale), lines.count, lines.short_lines);
}

template <class T> T record_of(const nb::bytes& bytes) {
    T record;
    if (bytes.size() != sizeof record) throw std::invalid_argument("a record of the wrong size");
    std::memcpy(&record, bytes.data(), sizeof record);
    return record;
}

const lp::Passes& passes_for(const std::string& name) {
    const std::vector<std::string> names = instruction_sets();
    if (std::find(names.begin(), names.end(), name) == names.end())
        throw std::invalid_argument("this processor cannot run the instruction set " + name);
#if defined(__x86_64__)
    if (name == "avx512") return lp::avx512_passes;
    if (name == "avx2") return lp::avx2_passes;
#endif
    return lp::portable_passes;
}

template <class Call> auto releasing(bool releases_gil, Call call) {
    std::optional<ReleasedGil> released;
    if (releases_gil) released.emplace();
    return call();
}

struct HeldRunner {
    lp::Runner runner;
    bool releases_gil;
};

template <auto kMethod, class... Arguments> void run(const HeldRunner& self, Arguments... given) {
    releasing(self.releases_gil, [&] { (self.runner.*kMethod)(given...); });
}

}  // namespace

void bind_lp(nb::module_& module) {
    module.def("lay_out_lp", [](const HeldMatrix& matrix, In<double> lower, In<double> upper,
                                int scaling_passes, bool releases_gil) {
        lp::Layout layout = releasing(releases_gil, [&] {
            return lp::Layout(matrix.view(), {lower.data(), upper.data()}, scaling_passes);
        });
        return nb::make_tuple(moved_to_python(layout.columns), moved_to_python(layout.rows),
                              moved_to_numpy(layout.lhs), moved_to_numpy(layout.rhs));
    });

    module.def("aligned_floats", [](std::size_t size) {
        Buffer<float> zeros = Buffer<float>::zeros(size);
        return moved_to_numpy(zeros);
    });

    nb::class_<HeldRunner>(module, "LpRunner")
        .def("__init__",
             [](HeldRunner* self, nb::bytes view, const std::string& instruction_set, int threads,
                bool releases_gil) {
                 new (self)
                     HeldRunner{{record_of<lp::View>(view), passes_for(instruction_set), threads},
                                releases_gil};
             })
        .def("iterate", run<&lp::Runner::iterate, int, int, bool>)
        .def("multiply", run<&lp::Runner::multiply>)
        .def("set_steps", run<&lp::Runner::set_steps>)
        .def("tally", run<&lp::Runner::tally>)
        .def("restart", [](const HeldRunner& self, nb::bytes primal, nb::bytes dual) {
            run<&lp::Runner::restart>(self, record_of<lp::Reweighting>(primal),
                                      record_of<lp::Reweighting>(dual));
        });

    module.def("safe_bound", [](const HeldMatrix& matrix, In<double> lower, In<double> upper,
                                In<double> cost, Out<double> multipliers, Out<double> reduced) {
        const lp::SafeBound bound = releasing(lower.size() > kColumnsToReleaseGil, [&] {
            return lp::safe_bound(matrix.view(), {lower.data(), upper.data()}, cost.data(),
                                  multipliers.data(), reduced.data());
        });
        return std::make_pair(bound.value, bound.tolerance);
    });

    nb::class_<lp::Repair>(module, "DualRepair")
        .def(
            "__init__",
            [](lp::Repair* self, const HeldMatrix& matrix, In<bool> is_wide) {
                new (self) lp::Repair(matrix.view(), is_wide.data());
            },
            nb::keep_alive<1, 2>())
        .def("run", [](const lp::Repair& self, In<int> literals, In<double> cost,
                       Out<double> multipliers, int passes) {
            return self.run(span_of(literals), cost.data(), multipliers.data(), passes);
        });
}

}  // namespace gpuprop
