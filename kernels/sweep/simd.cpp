// Compiled once per instruction set, with GP_KERNELS naming the table to define. Everything in
// these headers is inlined or has internal linkage, so that the linker cannot mix the builds up.
#include "simd_changes.h"
#include "simd_columns.h"
#include "simd_intake.h"
#include "simd_packing.h"
#include "simd_scan.h"

namespace gpuprop {

const SimdKernels GP_KERNELS{copy_matrix<std::int32_t>,
                             copy_matrix<std::int64_t>,
                             copy_limits,
                             find_shapes,
                             pack_rows,
                             find_usual,
                             heaviest,
                             scan,
                             find_windows,
                             detect_changes,
                             load,
                             fill,
                             store};

}  // namespace gpuprop
