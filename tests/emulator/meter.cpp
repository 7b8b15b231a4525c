// Counts a kernel's accesses to watched memory. The compiler's instrumentation for ThreadSanitizer
// reports each access here, in place of that sanitizer's runtime.
#include <cstdint>

namespace {

struct Watch {
    std::uint64_t first, last, accesses;
};

Watch* watches;
int watch_count;

void note(const void* address) {
    const auto at = reinterpret_cast<std::uint64_t>(address);
    for (Watch* watch = watches; watch < watches + watch_count; ++watch)
        watch->accesses += watch->first <= at && at < watch->last;
}

}  // namespace

#define SIMT_HOOK __attribute__((visibility("hidden"))) void
#define SIMT_HOOKS(size)                                          \
    SIMT_HOOK __tsan_read##size(void* at) { note(at); }           \
    SIMT_HOOK __tsan_write##size(void* at) { note(at); }          \
    SIMT_HOOK __tsan_unaligned_read##size(void* at) { note(at); } \
    SIMT_HOOK __tsan_unaligned_write##size(void* at) { note(at); }

extern "C" {

void simt_watch(void* table, int count) {
    watches = static_cast<Watch*>(table), watch_count = count;
}

SIMT_HOOKS(1)
SIMT_HOOKS(2)
SIMT_HOOKS(4) SIMT_HOOKS(8) SIMT_HOOKS(16) SIMT_HOOK __tsan_read_range(void* at, unsigned long) {
    note(at);
}
SIMT_HOOK __tsan_write_range(void* at, unsigned long) { note(at); }
SIMT_HOOK __tsan_vptr_update(void*, void*) {}
SIMT_HOOK __tsan_init() {}
}
