// The deductions of a pass, so that a confirming pass can repeat those that it needs and no others.
#pragma once

#include "layout.h"

namespace gpuprop {

class Trail {
public:
    explicit Trail(const Layout& layout) : layout_(layout) {}

    void begin(bool records);

    // `literals` are the candidates that the sources count. Once it is full, it takes no more.
    void add(Span<Source> sources, const std::uint32_t* literals, bool moves_integers);

    // A bound has changed in a way that it cannot record.
    void give_up() { records_ = has_all_integers_ = false; }
    bool has_all_integers() const { return has_all_integers_; }

    // The units that had a candidate, up to the last candidate for an integer column.
    Span<std::uint32_t> literals() const {
        return {literals_.data(), literals_.data() + up_to_last_integer_.literals};
    }

    // The units from which the integer bounds follow, in the order in which they were scanned.
    std::vector<std::uint32_t> units_behind_integers() const;

    std::size_t bytes() const { return most_bytes_; }

private:
    void append(Span<Source> sources, const std::uint32_t* literals);
    void need_reasons(const Unit& unit, std::uint8_t* needed) const;

    const Layout& layout_;
    bool records_ = false, has_all_integers_ = false;
    Buffer<Source> sources_;
    Buffer<std::uint32_t> literals_;
    struct {
        std::size_t sources, literals;
    } size_{}, up_to_last_integer_{};
    std::size_t most_bytes_ = 0;
};

}  // namespace gpuprop
