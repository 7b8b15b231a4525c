// The passes over a range of lines, compiled once per instruction set.
#pragma once

#include "view.h"

namespace gpuprop::lp {

// `own` is the side that is written. Ranges are whole slices, or for `tally` chunks.
struct Passes {
    void (*step)(const View&, bool is_primal, bool is_last, float pull, int first, int last);
    void (*product)(const Lines& own, const Lines& other, int first, int last);
    void (*step_size)(const Lines& own, const Lines& other, int first, int last);
    void (*restart)(const Lines& own, Reweighting, int first, int last);
    void (*tally)(const Lines& own, bool is_primal, int first, int last);
};

extern const Passes avx512_passes, avx2_passes, portable_passes;

}  // namespace gpuprop::lp
