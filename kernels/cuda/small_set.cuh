// A hash set of a few numbers, shared by the threads of one warp. It costs what it holds.
#pragma once

#include "layout.cuh"

namespace gpuprop {

// Its threads may insert and look up at the same time. Which slot a key gets depends on their
// order, but whether the set overflows does not.
template <int kSlotBits> struct SmallSet {
    static constexpr int kSlots = 1 << kSlotBits, kRoom = kSlots / 2;

    int keys[kSlots];  // key + 1, so that memory of zeros is an empty set
    short used[kRoom + kWarp];
    int size;

    GP_RULE bool overflows() const { return *(const volatile int*)&size > kRoom; }
    GP_RULE int key_in(int slot) const { return *(const volatile int*)(keys + slot) - 1; }

    // Returns the key's slot, or -1.
    GP_RULE int find(int key) const {
        for (int slot = home_of(key);; slot = (slot + 1) % kSlots) {
            const int held = key_in(slot);
            if (held == key) return slot;
            if (held < 0) return -1;
        }
    }

    // Returns the key's slot, or -1 once the set has overflown. Calls added() for a new key.
    template <class Added> GP_RULE int insert(int key, Added added) {
        if (overflows()) return -1;
        for (int slot = home_of(key);; slot = (slot + 1) % kSlots) {
            const int held = atomicCAS(keys + slot, 0, key + 1);
            if (held == 0) used[atomicAdd(&size, 1)] = short(slot), added();
            if (held == 0 || held == key + 1) return slot;
        }
    }

    // All threads call it, between barriers of its own.
    GP_RULE void clear() {
        __syncthreads();
        for (int i = threadIdx.x; i < size; i += kWarp) keys[used[i]] = 0;
        __syncthreads();
        size = 0;
        __syncthreads();
    }

private:
    static GP_RULE int home_of(int key) { return int(key * 0x9e3779b1u >> (32 - kSlotBits)); }
};

}  // namespace gpuprop
