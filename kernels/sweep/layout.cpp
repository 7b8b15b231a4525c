#include "layout.h"

#include <algorithm>

namespace gpuprop {
namespace {

constexpr int kLongestShortRow = 32;

// Short rows share a unit if they agree in length, number of sides and having weights.
struct Shape {
    static constexpr int kLong = 4 * (kLongestShortRow + 1), kUnused = kLong + 1;

    int length;
    bool two_sided, weighted;

    static Shape of(const Matrix& matrix, int row) {
        const double* first = matrix.value + matrix.start[row];
        const auto is_weight = [](double value) { return magnitude(value) != 1; };
        return {matrix.length(row), matrix.has_side(row, 0) && matrix.has_side(row, 1),
                std::any_of(first, first + matrix.length(row), is_weight)};
    }
    static Shape of_class(int index) { return {index / 4, bool(index & 1), bool(index & 2)}; }

    int class_index() const {
        if (length == 0) return kUnused;
        return length > kLongestShortRow ? kLong : 4 * length + 2 * weighted + two_sided;
    }
};

// A row with a left-hand side alone is stored negated.
int first_half(const Matrix& matrix, int row) { return !matrix.has_side(row, 0); }

// Fills one packet from matrix entries, entry_of(lane) for lane < count.
template <class EntryOf>
GP_RULE void fill_packet(const Matrix& matrix, int count, unsigned flipped, EntryOf entry_of,
                         Packet& packet, Lanes* weights) {
    unsigned negative = 0, integer = 0xff << count;
    const auto put = [&](int lane) {
        const int entry = entry_of(lane), column = matrix.column[entry];
        packet.at[lane] = 2 * column;
        negative |= unsigned(matrix.value[entry] < 0) << lane;
        integer |= unsigned(matrix.integer[column]) << lane;
        if (weights) weights->lane[lane] = matrix.weight(entry);
    };
    if (count == kLanes) {
#pragma GCC unroll 8
        for (int lane = 0; lane < kLanes; ++lane) put(lane);
    } else {
        std::fill_n(packet.at, kLanes, 2 * matrix.columns);
        if (weights) std::fill_n(weights->lane, kLanes, 1.0);
        for (int lane = 0; lane < count; ++lane) put(lane);
    }
    packet.negative = std::uint8_t(negative ^ flipped);
    packet.integer = std::uint8_t(integer);
}

}  // namespace

Layout::Layout(const Matrix& source, Bounds usual) : matrix(source) {
    std::vector<std::uint8_t> class_of(matrix.rows);
    for (int row = 0; row < matrix.rows; ++row) {
        const bool binds = matrix.has_side(row, 0) || matrix.has_side(row, 1);
        class_of[row] = std::uint8_t(binds ? Shape::of(matrix, row).class_index() : Shape::kUnused);
    }
    const Groups<int> classes(Shape::kUnused + 1, [&](auto add) {
        for (int row = 0; row < matrix.rows; ++row) add(class_of[row], row);
    });

    std::uint32_t packet_count = 0, number_count = 0;
    const auto add_unit = [&](Shape shape, bool is_long) {
        const std::uint32_t size = is_long ? (shape.length + kLanes - 1) / kLanes : shape.length;
        units.push_back(
            {packet_count, size, number_count, shape.two_sided, shape.weighted, is_long, 0});
        packet_count += size;
        number_count += 1 + shape.two_sided + (shape.weighted ? size : 0);
        longest = std::max(longest, size);
    };
    units.reserve(matrix.rows / kLanes + Shape::kLong + classes[Shape::kLong].size());
    for (int index = 0; index < Shape::kLong; ++index)
        for (int taken = 0; taken < classes[index].size(); taken += kLanes)
            add_unit(Shape::of_class(index), false);
    first_long = std::uint32_t(units.size());
    for (const int row : classes[Shape::kLong]) add_unit(Shape::of(matrix, row), true);

    packets = Buffer<Packet>(packet_count);
    numbers = Buffer<Lanes>(number_count);
    Unit* unit = units.data();
    for (int index = 0; index < Shape::kLong; ++index)
        for (int taken = 0, size = int(classes[index].size()); taken < size; taken += kLanes)
            fill_short(*unit++, classes[index].first + taken, std::min(kLanes, size - taken));
    for (const int row : classes[Shape::kLong]) fill_long(*unit++, row);

    integer.assign(matrix.columns / kLanes + 1, 0);
    for (int j = 0; j < matrix.columns; ++j)
        integer[j / kLanes] |= matrix.integer[j] << (j % kLanes);
    find_binary_rows(classes[Shape::kLong].first, usual);
    index_readers();
}

void Layout::fill_short(Unit& unit, const int* rows, int count) {
    Lanes* sides = &numbers[unit.numbers];
    Lanes* weights = sides + 1 + unit.two_sided;
    std::fill(sides->lane, sides->lane + kLanes, infinity());
    if (unit.two_sided) sides[1] = sides[0];
    int start[kLanes];
    unsigned flipped = 0;
    for (int lane = 0; lane < count; ++lane) {
        const int row = rows[lane], half = first_half(matrix, row);
        start[lane] = matrix.start[row];
        flipped |= half << lane;
        unit.exact |= matrix.is_exact(row) << lane;
        sides[0].lane[lane] = matrix.side(row, half);
        if (unit.two_sided) sides[1].lane[lane] = matrix.side(row, 1);
    }
    for (int k = 0; k < int(unit.packets); ++k)
        fill_packet(
            matrix, count, flipped, [&](int lane) { return start[lane] + k; },
            packets[unit.packet + k], unit.weighted ? weights + k : nullptr);
}

void Layout::fill_long(Unit& unit, int row) {
    Lanes* sides = &numbers[unit.numbers];
    Lanes* weights = sides + 1 + unit.two_sided;
    const int half = first_half(matrix, row);
    unit.exact = matrix.is_exact(row) ? 0xff : 0;
    std::fill_n(sides[0].lane, kLanes, matrix.side(row, half));
    if (unit.two_sided) std::fill_n(sides[1].lane, kLanes, matrix.side(row, 1));
    for (int k = 0; k < int(unit.packets); ++k) {
        const int first = matrix.start[row] + k * kLanes;
        fill_packet(
            matrix, std::min(kLanes, matrix.start[row + 1] - first), half ? 0xff : 0,
            [&](int lane) { return first + lane; }, packets[unit.packet + k],
            unit.weighted ? weights + k : nullptr);
    }
}

void Layout::find_binary_rows(const int* long_rows, Bounds usual) {
    enum : std::uint8_t { kOther, kBinary, kInBinaryRow };
    std::vector<std::uint8_t> kind(matrix.columns);
    for (int j = 0; j < matrix.columns; ++j) kind[j] = usual.lower[j] == 0 && usual.upper[j] == 1;
    for (std::uint32_t unit = first_long; unit < units.size(); ++unit) {
        const int row = long_rows[unit - first_long];
        const Span<int> columns{matrix.column + matrix.start[row],
                                matrix.column + matrix.start[row + 1]};
        if (std::any_of(columns.first, columns.last, [&](int j) { return kind[j] == kOther; }))
            continue;
        for (const int j : columns) kind[j] = kInBinaryRow;
        double heaviest = 1;
        if (units[unit].weighted)
            for (int k = matrix.start[row]; k < matrix.start[row + 1]; ++k)
                heaviest = larger(heaviest, matrix.weight(k));
        binary_rows.push_back({unit, heaviest});
    }
    in_binary_row.assign(integer.size(), 0);
    for (int j = 0; j < matrix.columns; ++j)
        in_binary_row[j / kLanes] |= (kind[j] == kInBinaryRow) << (j % kLanes);
}

void Layout::index_readers() {
    readers = Groups<std::uint32_t>(matrix.columns + 1, [&](auto add) {
        for (std::uint32_t index = 0; index < units.size(); ++index) {
            const Unit unit = units[index];
            const std::uint32_t both = 4 * index + (unit.two_sided ? 3 : 0);
            for (std::uint32_t k = unit.packet; k < unit.packet + unit.packets; ++k) {
                const Packet packet = packets[k];
#pragma GCC unroll 8
                for (int lane = 0; lane < kLanes; ++lane)
                    add(packet.at[lane] / 2, both | (1 + (packet.negative >> lane & 1)));
            }
        }
    });
}

bool Layout::is_dormant(const BinaryRow& row) const {
    const Unit& unit = units[row.unit];
    const Lanes* sides = &numbers[unit.numbers];
    const Lanes* weights = sides + 1 + unit.two_sided;
    for (int half = 0; half <= unit.two_sided; ++half) {
        // Each negative literal adds its weight to the slack, so a few are usually enough.
        double slack = sides[half].lane[0];
        for (std::uint32_t k = 0; slack < row.heaviest; ++k) {
            if (k + 1 >= unit.packets) return false;  // the last packet may be padded
            unsigned negative = packets[unit.packet + k].negative ^ (half ? 0xff : 0);
            for (; negative; negative &= negative - 1)
                slack += unit.weighted ? weights[k].lane[__builtin_ctz(negative)] : 1;
        }
    }
    return true;
}

std::size_t Layout::bytes() const {
    return units.capacity() * sizeof(Unit) + packets.bytes() + numbers.bytes() + readers.bytes() +
           binary_rows.capacity() * sizeof(BinaryRow) + integer.size() + in_binary_row.size();
}

}  // namespace gpuprop
