#include "mps_sections.h"

namespace gpuprop::files {
namespace {

Text trimmed(Text text) {
    while (!text.empty() && is_blank(text.front())) text.remove_prefix(1);
    while (!text.empty() && is_blank(text.back())) text.remove_suffix(1);
    return text;
}

Text first_word(Text text) {
    return text.substr(0, std::find_if(text.begin(), text.end(), is_blank) - text.begin());
}

Section section_named(Text word) {
    constexpr std::pair<Text, Section> kHeadings[] = {{"name", Section::kName},
                                                      {"objsense", Section::kSense},
                                                      {"objsens", Section::kSense},
                                                      {"objsence", Section::kSense},
                                                      {"objname", Section::kObjectiveName},
                                                      {"rows", Section::kRows},
                                                      {"usercuts", Section::kUserCuts},
                                                      {"lazycons", Section::kLazyRows},
                                                      {"columns", Section::kColumns},
                                                      {"rhs", Section::kRhs},
                                                      {"ranges", Section::kRanges},
                                                      {"bounds", Section::kBounds},
                                                      {"sos", Section::kSos},
                                                      {"qmatrix", Section::kQMatrix},
                                                      {"quadobj", Section::kQuadObj},
                                                      {"qsection", Section::kQuadObj},
                                                      {"qcmatrix", Section::kQcMatrix},
                                                      {"indicators", Section::kIndicators},
                                                      {"endata", Section::kEnd},
                                                      {"enddata", Section::kEnd}};
    for (const auto& [heading, section] : kHeadings)
        if (is_word(word, heading)) return section;
    return Section::kNone;
}

// A column may be named like a heading, but its line has three fields or more.
Block heading_of(Text line, Section current) {
    const Text content = trimmed(line);
    Text word = first_word(content);
    word = word.substr(0, word.find(':'));
    const Section section = word.size() > 10 ? Section::kNone : section_named(word);
    if (section == Section::kNone) return {section, 0, {}, {}};
    Text rest = trimmed(content.substr(word.size()));
    if (starts_with(rest, ":")) rest = trimmed(rest.substr(1));
    const Text argument = first_word(rest), after = trimmed(rest.substr(argument.size()));
    const bool is_indented = is_blank(line[0]),
               is_at_top = current == Section::kNone || current < Section::kRows;
    const bool has_comment = starts_with(rest, "$") || starts_with(rest, "*");
    bool fits = rest.empty() ? !(is_indented && current == Section::kObjectiveName)
                             : !is_indented && (has_comment || after.empty());
    if (section == Section::kName) fits |= is_at_top;
    if (section == Section::kSense) fits |= after.empty() && sense_of(argument);
    return {fits ? section : Section::kNone, 0, has_comment ? Text() : argument, {}};
}

}  // namespace

Outline outline_of(Text text, Output& out) {
    Outline outline;
    Section current = Section::kNone;
    std::int64_t number = 0;
    for (std::size_t at = 0; at < text.size();) {
        const Text line = text.substr(at, text.find('\n', at) - at);
        at = std::min(text.size(), at + line.size() + 1), ++number;
        const auto extend_body = [&] {
            Text& body = outline.blocks.back().body;
            body = Text(body.data(), text.data() + at - body.data());
        };
        // Most lines are indented, and end in a digit as no heading does.
        if (current >= Section::kRows && current < Section::kQcMatrix && starts_with(line, " ") &&
            is_digit(line.back())) {
            extend_body();
            continue;
        }
        const Text content = trimmed(line);
        if (content.empty()) continue;
        if (line[0] == '*') {
            if (const Text comment = trimmed(line.substr(1));
                is_word(comment.substr(0, 6), "sense:"))
                outline.commented_sense = sense_of(trimmed(comment.substr(6)));
            continue;
        }
        if (current == Section::kEnd) {
            out.warn("text after the end", number,
                     quoted(content) + " and all else after ENDATA is ignored");
            break;
        }
        Block block = heading_of(line, current);
        if (block.section != Section::kNone) {
            block.line = number, block.body = text.substr(at, 0), current = block.section;
            outline.blocks.push_back(block);
        } else if (current == Section::kNone || current == Section::kName) {
            out.warn("lines outside the sections", number,
                     quoted(content) + " is in no section, and is ignored");
        } else {
            extend_body();
        }
    }
    const auto has_rows = [](const Block& block) { return block.section == Section::kRows; };
    if (std::none_of(outline.blocks.begin(), outline.blocks.end(), has_rows))
        throw SyntaxError("is no MPS model: it has no ROWS section");
    if (current != Section::kEnd) throw SyntaxError("has no ENDATA line, so it may be cut off");
    std::stable_sort(outline.blocks.begin(), outline.blocks.end(),
                     [](const Block& a, const Block& b) { return a.section < b.section; });
    return outline;
}

std::vector<Text> fixed_fields(Text line, Output& out) {
    constexpr std::size_t kFields[][2] = {{1, 3}, {4, 12}, {14, 22}, {24, 36}, {39, 47}, {49, 61}};
    constexpr std::size_t kCardNumber = 72;  // from here on, a punched card had its number
    line = line.substr(0, kCardNumber);
    std::vector<Text> fields;
    std::size_t done = 0;
    for (const auto& [first, end] : kFields) {
        if (done >= line.size()) break;
        if (!trimmed(line.substr(done, first - done)).empty()) return {};
        std::string field(trimmed(line.substr(std::min(first, line.size()), end - first)));
        if (starts_with(field, "$")) return fields;
        std::replace(field.begin(), field.end(), ' ', '_');
        if (!field.empty()) fields.push_back(out.keep(field));
        done = end;
    }
    return done >= line.size() || trimmed(line.substr(done)).empty() ? fields : std::vector<Text>();
}

}  // namespace gpuprop::files
