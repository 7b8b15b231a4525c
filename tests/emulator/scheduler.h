// What a kernel needs of the scheduler. It is compiled apart, so that each module builds quickly.
#pragma once

#include <cstdint>

// With SIMT_THREADS, each block runs on a thread of the host, for ThreadSanitizer to watch.
#ifdef SIMT_THREADS
#define SIMT_PER_BLOCK __thread
#else
#define SIMT_PER_BLOCK
#endif

namespace simt {

struct Launch {
    unsigned blocks, threads, cooperative;
    unsigned seed;           // 0 runs everything in order
    unsigned tail_launches;  // so many succeed
};

struct Index {
    unsigned x;
};

// Where the running thread is.
struct Place {
    Index thread, block, threads, blocks;
};

extern SIMT_PER_BLOCK Place place;

// A kernel with its arguments.
struct Body {
    virtual ~Body() = default;
    virtual void operator()() const = 0;
};

template <class Call> Body* new_body(Call call) {
    struct Bound : Body {
        explicit Bound(Call given) : call(given) {}
        void operator()() const override { call(); }
        Call call;
    };
    return new Bound(call);
}

void wait_at_barrier(int line);
void wait_for_grid();
std::uint64_t shuffle_xor(unsigned mask, std::uint64_t value, int distance);

// Both take the body over. `launch_after` returns CUDA's error code. `run` also runs the tail
// launches, and returns what went wrong, or null.
int launch_after(Body* kernel);
const char* run(const Launch& launch, Body* kernel);

}  // namespace simt
