// NumPy arrays and limits at the boundary of the bindings.
#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/tuple.h>

#include <algorithm>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "array_arguments.h"
#include "common/budget.h"
#include "common/groups.h"
#include "gil.h"

namespace gpuprop {

template <class T> Span<T> span_of(const In<T>& array) {
    return {array.data(), array.data() + array.size()};
}

// NumPy does not make the copy, because it would let go of the GIL: see may_be_last.
template <class T> nb::object copy_to_numpy(const T* data, std::size_t size) {
    std::unique_ptr<T[]> copy(new T[size + 1]);
    std::copy_n(data, size, copy.get());
    const nb::capsule owner(copy.get(), [](void* all) noexcept { delete[] static_cast<T*>(all); });
    return nb::cast(nb::ndarray<nb::numpy, T, nb::ndim<1>>(copy.release(), {size}, owner));
}

template <class T> nb::object copy_to_numpy(const std::vector<T>& values) {
    return copy_to_numpy(values.data(), values.size());
}

using LimitsTuple = std::tuple<std::int64_t, std::int64_t, double>;  // rounds, work, seconds

// Keeps the arrays of a Matrix alive.
struct HeldMatrix {
    In<int> start, column;
    In<double> value, lhs, rhs;
    In<bool> integer;

    Matrix view() const {
        return {int(lhs.size()), int(integer.size()), start.data(), column.data(),
                value.data(),    lhs.data(),          rhs.data(),   integer.data()};
    }
};

inline void check_signals() {
    const HeldGil gil;
    if (PyErr_CheckSignals() != 0) throw nb::python_error();
}

inline Limits limits_of(const LimitsTuple& limits) {
    return {std::get<0>(limits), std::get<1>(limits), std::get<2>(limits), check_signals};
}

// Work, seconds, and whether to release the GIL. Getting it back from a busy thread takes 5 ms.
using Turn = std::tuple<std::int64_t, double, bool>;

// Returns the result of call(budget), and the work that it took.
template <class Call> auto within(const Turn& limits, Call call) {
    const auto [work, seconds, releases] = limits;
    std::optional<ReleasedGil> released;
    if (releases) released.emplace();
    Budget budget(limits_of({INT64_MAX, work, seconds}));
    auto result = call(budget);
    return std::make_pair(std::move(result), budget.work());
}

void bind_files(nb::module_& module);
void bind_lp(nb::module_& module);
void bind_presolve(nb::module_& module);
void bind_search(nb::module_& module);
void bind_guard(nb::module_& module);
void bind_scip(nb::module_& module);

}  // namespace gpuprop
