// NumPy arrays at the boundary of the bindings.
#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>

#include <vector>

#include "common/matrix.h"

namespace gpuprop {

namespace nb = nanobind;

template <class T> using In = nb::ndarray<const T, nb::c_contig, nb::device::cpu>;
template <class T> using Out = nb::ndarray<T, nb::c_contig, nb::device::cpu>;

template <class T> Span<T> span_of(const In<T>& array) {
    return {array.data(), array.data() + array.size()};
}

template <class T> nb::object copy_to_numpy(const T* data, std::size_t size) {
    static const T nothing{};
    return nb::cast(
        nb::ndarray<nb::numpy, T, nb::ndim<1>>(const_cast<T*>(size ? data : &nothing), {size}),
        nb::rv_policy::copy);
}

template <class T> nb::object copy_to_numpy(const std::vector<T>& values) {
    return copy_to_numpy(values.data(), values.size());
}

void bind_guard(nb::module_& module);
void bind_scip(nb::module_& module);

}  // namespace gpuprop
