// A fixed array of plain data: aligned for SIMD, not initialised, on huge pages where it is large.
#pragma once

#include <sys/mman.h>

#include <cstdlib>
#include <cstring>
#include <memory>
#include <new>

namespace gpuprop {

template <class T> class Buffer {
public:
    Buffer() = default;

    explicit Buffer(std::size_t size) : size_(size) {
        const std::size_t alignment = bytes() >= kHugePage ? kHugePage : 64;
        void* memory = nullptr;
        if (posix_memalign(&memory, alignment, bytes() + 1) != 0) throw std::bad_alloc();
        data_.reset(static_cast<T*>(memory));
#ifdef MADV_HUGEPAGE
        if (alignment == kHugePage) madvise(memory, bytes(), MADV_HUGEPAGE);
#endif
    }

    static Buffer zeros(std::size_t size) {
        Buffer buffer(size);
        std::memset(buffer.data(), 0, buffer.bytes());
        return buffer;
    }

    T* data() const { return data_.get(); }
    T& operator[](std::size_t index) const { return data_.get()[index]; }
    std::size_t size() const { return size_; }
    std::size_t bytes() const { return size_ * sizeof(T); }

private:
    static constexpr std::size_t kHugePage = 2 << 20;

    struct Free {
        void operator()(T* memory) const { std::free(memory); }
    };

    std::unique_ptr<T, Free> data_;
    std::size_t size_ = 0;
};

}  // namespace gpuprop
