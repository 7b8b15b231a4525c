// Stands in for CUDA's header of this name.
#pragma once

namespace cooperative_groups {

struct grid_group {
    void sync() const { simt::wait_for_grid(); }
};

inline grid_group this_grid() { return {}; }

}  // namespace cooperative_groups
