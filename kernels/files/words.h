// What the LP and the MPS parser share: words, numbers, tables of names, and messages.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <deque>
#include <initializer_list>
#include <map>
#include <utility>

#include "canonical.h"

namespace gpuprop::files {

constexpr double kInfiniteNumber = 1e20, kDroppedCoefficient = 1e-9;  // as in SCIP
constexpr std::size_t kLongestPlainName = 200, kLongestName = 900;
constexpr Text kPlaceholder = "gpuprop#";

inline bool is_digit(char c) { return c >= '0' && c <= '9'; }
inline bool is_blank(char c) { return c <= ' ' && (c == ' ' || (c >= '\t' && c <= '\r')); }
inline bool is_beyond_ascii(char c) { return c & 0x80; }
inline char lowered(char c) { return c >= 'A' && c <= 'Z' ? char(c + 32) : c; }
inline bool starts_with(Text text, Text start) { return text.substr(0, start.size()) == start; }

// `word` is in lower case.
inline bool is_word(Text text, Text word) {
    return text.size() == word.size() && std::equal(text.begin(), text.end(), word.begin(),
                                                    [](char a, char b) { return lowered(a) == b; });
}

__attribute__((always_inline)) inline bool is_any(Text text, std::initializer_list<Text> words) {
    for (const Text word : words)
        if (is_word(text, word)) return true;
    return false;
}

inline bool is_infinity(Text text) { return is_any(text, {"inf", "infinity"}); }

// 1 for a spelling of "maximize", -1 for one of "minimize", else 0.
inline int sense_of(Text word) {
    if (word.size() < 3 ||
        !is_any(word.substr(3), {"", "imize", "imise", "imum", "imization", "imisation"}))
        return 0;
    return is_word(word.substr(0, 3), "max") - is_word(word.substr(0, 3), "min");
}

// The length of the unsigned decimal number that `text` begins with.
inline std::size_t number_length(Text text) {
    std::size_t end = 0;
    const auto skip_digits = [&] {
        const std::size_t first = end;
        while (end < text.size() && is_digit(text[end])) ++end;
        return end - first;
    };
    std::size_t digits = skip_digits();
    if (end < text.size() && text[end] == '.') ++end, digits += skip_digits();
    if (digits == 0) return 0;
    const std::size_t mantissa = end;
    if (end == text.size() || lowered(text[end]) != 'e') return mantissa;
    if (++end < text.size() && (text[end] == '+' || text[end] == '-')) ++end;
    return skip_digits() ? end : mantissa;
}

inline bool is_number(Text text) {
    if (!text.empty() && (text[0] == '+' || text[0] == '-')) text.remove_prefix(1);
    return !text.empty() && (number_length(text) == text.size() || is_infinity(text));
}

// The C library takes the decimal point from the locale, so it gets 7.9 as 79e-1. Apple's library
// lacks std::from_chars for doubles.
inline double value_of(Text number) {
    if (number.size() == 1) return number[0] - '0';
    std::string text(number);
    if (const std::size_t point = text.find('.'); point != text.npos) {
        constexpr long long kBeyondAnyDouble = 1LL << 60;
        const std::size_t end = std::min(text.find_first_of("eE"), text.size());
        const long long stated = end < text.size() ? std::strtoll(&text[end + 1], nullptr, 10) : 0;
        const long long decimals = end - point - 1;
        text.erase(end).erase(point, 1).append("e");
        text += std::to_string(std::max(stated, -kBeyondAnyDouble) - decimals);
    }
    return std::strtod(text.c_str(), nullptr);
}

inline std::string spelled(double value) {
    if (value != 0 && std::fabs(value) < 1e9 && value == int(value))
        return std::to_string(int(value));
    char digits[40];
    std::snprintf(digits, sizeof digits, "%.17g",
                  std::clamp(value, -kInfiniteNumber, kInfiniteNumber));
    std::string text = digits;
    // The locale's decimal point may have several bytes.
    const std::size_t point = text.find_first_not_of("0123456789+-e"),
                      decimals = text.find_first_of("0123456789", point);
    if (decimals != text.npos) text.replace(point, decimals - point, ".");
    return text;
}

inline std::string quoted(Text text) {
    constexpr std::size_t kMostShown = 60;
    std::size_t size = std::min(text.size(), kMostShown);
    while (size < text.size() && (text[size] & 0xc0) == 0x80) ++size;  // the end of a letter
    return "'" + std::string(text.substr(0, size)) + (size < text.size() ? "...'" : "'");
}

[[noreturn]] inline void fail(std::int64_t line, const std::string& cause) {
    throw SyntaxError("line " + std::to_string(line) + ": " + cause);
}

[[noreturn]] inline void refuse_objectives(std::int64_t line, const std::string& sign) {
    fail(line,
         sign + "; several objectives cannot be read, so keep one or write their weighted sum");
}

// The result as it grows.
class Output {
public:
    template <class... Parts> void put(const Parts&... parts) { (append(parts), ...); }

    // Takes back the end of the last line, so that it can go on.
    void reopen_line() { result_.text.pop_back(); }

    // A line of three fields. The text grows only once, since this runs for each non-zero.
    void put_fields(Text first, Text second, Text third) {
        std::string& text = result_.text;
        std::size_t at = text.size();
        text.append(first.size() + second.size() + third.size() + 4, ' ');
        for (const Text field : {first, second, third})
            at += 1 + field.copy(&text[at + 1], field.size());
        text.back() = '\n';
    }

    // Each `kind` is reported a few times, and then counted.
    void warn(const char* kind, std::int64_t line, const std::string& cause) {
        auto& [count, last_line] = counts_[kind];
        last_line = std::max(last_line, line);
        if (++count <= kMostOfAKind)
            result_.warnings.push_back("line " + std::to_string(line) + ": " + cause);
    }

    void check_coefficient(Text number, Text column, std::int64_t line) {
        const bool is_ordinary =
            number.size() < 10 &&
            std::all_of(number.begin(), number.end(), [](char c) { return c <= '9'; });
        if (is_ordinary || is_of_usual_size(number)) return;
        const double size = std::fabs(value_of(number));
        const auto subject = [&] {
            return "the coefficient " + quoted(number) + " of " + quoted(column);
        };
        if (size >= kInfiniteNumber) fail(line, subject() + " is infinite; the limit is 1e20");
        // A program's round-off, such as 8.88178419700125e-16, was meant as 0.
        const bool is_round_off = size < 1e-14 && number.find_first_of("eE") + 1 > 14;
        if (size > 0 && size <= kDroppedCoefficient && !is_round_off)
            warn("dropped coefficients", line,
                 subject() + " is dropped, as SCIP drops all up to 1e-9; scale its row or column");
    }

    // Returns what stands for a name in the text.
    Text alias(Text name, bool is_column, std::int64_t line) {
        const std::string& placeholder =
            keep(std::string(kPlaceholder) + std::to_string(kept_.size()));
        std::string own(name);
        if (name.size() > kLongestName) {
            std::size_t size = kLongestName;
            while (size > 0 && (name[size] & 0xc0) == 0x80) --size;
            own = own.substr(0, size) + "~" + std::to_string(kept_.size());
            warn("long names", line,
                 "the name " + quoted(name) + " is too long for SCIP, and is shortened");
        }
        (is_column ? result_.columns : result_.rows).push_back({placeholder, own});
        return placeholder;
    }

    const std::string& keep(std::string text) { return kept_.emplace_back(std::move(text)); }

    Canonical& result() { return result_; }

    Canonical finish() {
        for (const auto& [kind, tally] : counts_)
            if (tally.first > kMostOfAKind)
                result_.warnings.push_back("up to line " + std::to_string(tally.second) + ": " +
                                           std::to_string(tally.first - kMostOfAKind) + " more " +
                                           kind);
        return std::move(result_);
    }

private:
    static constexpr int kMostOfAKind = 5;

    // A digit other than 0 comes early, and any exponent is small.
    static bool is_of_usual_size(Text number) {
        const std::size_t exponent = number.find_first_of("eE");
        const bool has_small_exponent =
            exponent == Text::npos ||
            (number.size() == exponent + 4 && number[exponent + 2] == '0' && number.back() <= '3');
        const Text digits = number.substr(0, exponent);
        return has_small_exponent && digits.find_first_of("123456789") < 6 &&
               std::min(digits.find('.'), digits.size()) < 12;
    }

    void append(char letter) { result_.text.push_back(letter); }
    void append(Text text) { result_.text.append(text); }

    Canonical result_;
    std::deque<std::string> kept_;
    std::map<std::string, std::pair<std::int64_t, std::int64_t>> counts_;
};

// Records by name, in the order of their arrival. Open addressing, since this is the inner loop.
template <class Record> class Table {
public:
    Record* find(Text name) {
        const Slot slot = slots_[place_of(name, hash_of(name))];
        return slot.number ? &records[slot.number - 1] : nullptr;
    }

    // The name must be new, and must outlive the table. Earlier records may move.
    Record& add(Text name) {
        if (records.size() >= UINT32_MAX / 4)
            throw SyntaxError("has more than 2^30 rows or columns");
        if (2 * records.size() >= slots_.size()) grow();
        const std::uint32_t hash = hash_of(name);
        records.emplace_back().name = name;
        slots_[place_of(name, hash)] = {hash, std::uint32_t(records.size())};
        return records.back();
    }

    std::vector<Record> records;

private:
    struct Slot {
        std::uint32_t hash, number;  // number 0 is an empty slot
    };

    static std::uint32_t hash_of(Text name) { return std::uint32_t(std::hash<Text>()(name)); }

    std::size_t place_of(Text name, std::uint32_t hash) const {
        std::size_t place = hash & (slots_.size() - 1);
        while (slots_[place].number &&
               (slots_[place].hash != hash || records[slots_[place].number - 1].name != name))
            place = (place + 1) & (slots_.size() - 1);
        return place;
    }

    void grow() {
        std::vector<Slot> old(2 * slots_.size());
        old.swap(slots_);
        for (const Slot slot : old)
            if (slot.number) slots_[place_of(records[slot.number - 1].name, slot.hash)] = slot;
    }

    std::vector<Slot> slots_ = std::vector<Slot>(16);
};

// A column's bounds as the file states them, and the doubts that both formats share.
struct StatedBounds {
    void set(bool is_upper, double value, Text name, std::int64_t line, Output& out) {
        double& bound = is_upper ? upper : lower;
        std::int64_t& stated = is_upper ? upper_line : lower_line;
        if (stated && bound != value && std::fabs(bound) < kInfiniteNumber)
            out.warn("repeated bounds", line,
                     quoted(name) + " gets a second " + (is_upper ? "upper" : "lower") +
                         " bound, which replaces that of line " + std::to_string(stated));
        bound = value, stated = line;
    }

    void check(Text name, Output& out) const {
        if (semicontinuous_line && upper < 0)
            fail(semicontinuous_line,
                 "the semi-continuous variable " + quoted(name) +
                     " has a negative upper bound, which SCIP cannot take; negate the variable");
        if (lower >= kInfiniteNumber || upper <= -kInfiniteNumber)
            fail(lower >= kInfiniteNumber ? lower_line : upper_line,
                 "no value of " + quoted(name) + " can reach this infinite bound");
        if (upper < 0 && !lower_line)
            out.warn(
                "negative upper bounds", upper_line,
                quoted(name) +
                    " has a negative upper bound and no lower bound, so that stays 0 and the model "
                    "is infeasible; some solvers take -infinity, so state the lower bound");
    }

    // CPLEX and Gurobi make the variable of an indicator binary, whatever it was.
    bool must_become_binary(Text name, bool is_integer, std::int64_t line, Output& out) const {
        if (lower > 1 || upper < 0 || semicontinuous_line)
            fail(line, "the variable " + quoted(name) + " of an indicator must be binary");
        if (is_integer && lower > -1 && upper < 2) return false;
        out.warn("indicators on other variables", line,
                 quoted(name) + " is made binary, as the variable of an indicator must be");
        return true;
    }

    double lower = 0, upper = HUGE_VAL;
    std::int64_t lower_line = 0, upper_line = 0, semicontinuous_line = 0;
};

}  // namespace gpuprop::files
