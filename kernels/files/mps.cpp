#include "mps_sections.h"

namespace gpuprop::files {
namespace {

// Its length also tells SCIP that the text is not in the fixed format.
constexpr Text kObjective = "gpuprop#the_objective_row";

struct Row {
    Text name, written;  // a free row is not written
    std::size_t last_column = 0;
    bool has_side = false, has_range = false, is_free = false;
};

struct Column {
    Text name, written;
    StatedBounds bounds;
};

using Fields = std::vector<Text>;

bool is_comment(Text field) { return field[0] == '$' || field[0] == '*'; }

class MpsParser {
public:
    Canonical parse(Text text) {
        out_.result().text.reserve(text.size() + 256);
        const Outline outline = outline_of(text, out_);
        sense_ = outline.commented_sense;
        for (const Block& block : outline.blocks) {
            begin(block);
            for_each_line(block.body, block.line + 1, [&](const Line& line) { read(line); });
        }
        for (const Column& column : columns_.records) column.bounds.check(column.name, out_);
        return out_.finish();
    }

private:
    void begin(const Block& block) {
        line_ = block.line;
        if (section_ < Section::kRows && block.section >= Section::kRows)
            out_.put("NAME ", name_, "\nOBJSENSE\n ", sense_ > 0 ? "MAX" : "MIN", "\nROWS\n N ",
                     kObjective, "\n");
        if (section_ < Section::kColumns && block.section >= Section::kColumns)
            out_.put("COLUMNS\n");
        if (section_ < Section::kRhs && block.section >= Section::kRhs) {
            if (is_integer_) out_.put(" M 'MARKER' 'INTEND'\n");
            if (!objective_name_.empty() && !has_objective_)
                fail(objective_line_, "the objective " + quoted(objective_name_) + " is no N row");
            out_.put("RHS\n");
        }
        if (std::exchange(section_, block.section) != block.section) {
            has_set_ = false;
            out_.put(heading());
        }
        if (section_ == Section::kQcMatrix) {
            const Row* row = rows_.find(block.argument);
            if (!row || row->is_free) fail(line_, unknown_row(block.argument));
            out_.put("QCMATRIX ", row->written, "\n");
        } else if (section_ == Section::kName) {
            name_ = block.argument.substr(0, kLongestPlainName);
        } else if (block.argument.empty()) {
            return;
        } else if (section_ < Section::kRows) {
            read({block.argument, line_, {block.argument}});
        } else if (const Row* row = rows_.find(block.argument);
                   section_ == Section::kQuadObj && row && row->written != kObjective) {
            fail(line_, "a QSECTION for the row " + quoted(block.argument) +
                            " cannot be read; use QCMATRIX");
        } else if (section_ != Section::kQuadObj) {
            out_.warn("words after headings", line_,
                      quoted(block.argument) + " after the heading is ignored");
        }
    }

    Text heading() const {
        switch (section_) {
            case Section::kUserCuts:
                return "USERCUTS\n";
            case Section::kLazyRows:
                return "LAZYCONS\n";
            case Section::kRanges:
                return "RANGES\n";
            case Section::kBounds:
                return "BOUNDS\n";
            case Section::kSos:
                return "SOS\n";
            case Section::kQMatrix:
                return "QMATRIX\n";
            case Section::kQuadObj:
                return "QUADOBJ\n";
            case Section::kIndicators:
                return "INDICATORS\n";
            case Section::kEnd:
                return "ENDATA\n";
            default:
                return "";
        }
    }

    // A line is in the free format if it can be, and else in the fixed one.
    void read(const Line& line) {
        line_ = line.number;
        const std::string cause = take(line.fields);
        if (cause.empty()) return;
        if (const Fields fixed = fixed_fields(line.text, out_);
            !fixed.empty() && take(fixed).empty())
            return;
        if (section_ <= Section::kLazyRows && line.fields.size() > 2 &&
            take({line.fields[0], line.fields[1]}).empty())
            return out_.warn("extra fields", line_,
                             quoted(line.fields[2]) + " after the name is ignored");
        if (line.fields.size() == 1 && !is_blank(line.text[0]) && section_ >= Section::kRows)
            fail(line_, quoted(line.fields[0]) + " is no section that can be read");
        fail(line_, cause);
    }

    // These return why a line cannot be read, and then have changed nothing.
    std::string take(const Fields& fields) {
        switch (section_) {
            case Section::kSense:
                return take_sense(fields);
            case Section::kObjectiveName:
                if (fields.size() > 1 || !objective_name_.empty()) return "OBJNAME takes one name";
                objective_name_ = fields[0], objective_line_ = line_;
                return {};
            case Section::kRows:
            case Section::kUserCuts:
            case Section::kLazyRows:
                return take_row(fields);
            case Section::kColumns:
                return take_column(fields);
            case Section::kRhs:
            case Section::kRanges:
                return take_sides(fields);
            case Section::kBounds:
                return take_bound(fields);
            case Section::kSos:
                return take_sos(fields);
            case Section::kIndicators:
                return take_indicator(fields);
            default:
                return take_product(fields);
        }
    }

    std::string take_sense(const Fields& fields) {
        const int sense = sense_of(fields[0]);
        if (!sense || count_of(fields, 1) > 1)
            return quoted(fields[sense != 0]) + " stands where MAX or MIN must";
        if (sense_ == -sense)
            out_.warn("senses", line_, quoted(fields[0]) + " overrules another sense in the file");
        sense_ = sense;
        return {};
    }

    std::string take_row(const Fields& fields) {
        if (fields.size() < 2 || !is_any(fields[0], {"n", "l", "g", "e"}))
            return "a row needs a type and a name";
        if (count_of(fields, 2) > 2) return quoted(fields[2]) + " follows the name of a row";
        if (rows_.find(fields[1])) return "the row " + quoted(fields[1]) + " is declared twice";
        Row& row = rows_.add(fields[1]);
        if ((row.is_free = is_word(fields[0], "n"))) {
            if (!has_objective_ && (objective_name_.empty() || objective_name_ == row.name))
                row.written = kObjective, has_objective_ = true;
            return {};
        }
        row.written = written(row.name, false);
        out_.put(' ', char(lowered(fields[0][0]) - 32), ' ', row.written, '\n');
        return {};
    }

    std::string take_column(const Fields& fields) {
        if (fields.size() >= 3 && is_any(fields[1], {"'marker'", "\"marker\"", "marker"}) &&
            !is_number(fields[2])) {
            const bool begins = is_any(fields[2], {"'intorg'", "\"intorg\"", "intorg"});
            if (count_of(fields, 3) > 3 ||
                (!begins && !is_any(fields[2], {"'intend'", "\"intend\"", "intend"})))
                return "a marker must be 'INTORG' or 'INTEND', not " + quoted(fields.back());
            out_.put((is_integer_ = begins) ? " M 'MARKER' 'INTORG'\n" : " M 'MARKER' 'INTEND'\n");
            return {};
        }
        if (std::string cause = find_pairs(fields, 1); !cause.empty()) return cause;
        const bool is_new = columns_.records.empty() || columns_.records.back().name != fields[0];
        if (is_new && columns_.find(fields[0]))
            return "the entries of the column " + quoted(fields[0]) + " do not stand together";
        if (is_new) columns_.add(fields[0]).written = written(fields[0], true);
        const Column& column = columns_.records.back();
        bool is_declared = !is_new;
        for (const auto& [row, number] : pairs_) {
            if (row->written.empty()) continue;
            if (std::exchange(row->last_column, columns_.records.size()) == columns_.records.size())
                out_.warn("repeated entries", line_,
                          quoted(column.name) + " has a second entry in " + quoted(row->name) +
                              (row->is_free ? ", which replaces the first"
                                            : ", which is added to the first"));
            out_.check_coefficient(number, column.name, line_);
            put_pair(column.written, row->written, number);
            is_declared = true;
        }
        if (!is_declared) put_entry(column.written, kObjective, "0");
        return {};
    }

    std::string take_sides(const Fields& fields) {
        bool has_name = true;  // that of the set may be left out
        if (std::string cause = find_pairs(fields, 1); !cause.empty()) {
            if (std::string other = find_pairs(fields, 0); !other.empty())
                return fields.size() % 2 ? cause : other;
            has_name = false;
        }
        if (!is_first_set(has_name ? fields[0] : Text())) return {};
        for (const auto& [row, number] : pairs_) {
            const bool is_range = section_ == Section::kRanges;
            if (is_range && row->is_free)
                out_.warn("ranges of N rows", line_,
                          "the range of the N row " + quoted(row->name) + " is ignored");
            if (row->written.empty() || (is_range && row->is_free)) continue;
            if (std::exchange(is_range ? row->has_range : row->has_side, true))
                out_.warn("repeated sides", line_,
                          "the row " + quoted(row->name) + " gets a second " +
                              (is_range ? "range" : "right-hand side"));
            put_pair("S", row->written, number);
        }
        return {};
    }

    std::string take_bound(const Fields& fields) {
        const Text type = fields[0];
        const bool needs_value = is_any(type, {"up", "lo", "fx", "li", "ui"}),
                   is_semi = is_any(type, {"sc", "si"});
        if (!needs_value && !is_semi && !is_any(type, {"fr", "mi", "pl", "bv"}))
            return quoted(type) + " is no type of bound";
        std::size_t count = count_of(fields, 3);
        if (count > 4) return quoted(fields[4]) + " follows a bound";
        if (count < 2u + needs_value) return "a bound needs a type, a column and a value";
        // Of three fields, the second is the name of the set only if a column follows.
        const bool has_name = count == 4 || (count == 3 && !needs_value &&
                                             (columns_.find(fields[2]) || !is_number(fields[2])));
        const Text name = fields[1 + has_name],
                   number = count > 2u + has_name ? fields[2 + has_name] : "inf";
        if (!is_number(number)) return no_number(number);
        if (!is_first_set(has_name ? fields[1] : Text())) return {};

        Column* column = columns_.find(name);
        if (!column) {
            out_.warn("undeclared columns", line_,
                      "the column " + quoted(name) +
                          " has a bound but is not in COLUMNS, so it is a new variable");
            (column = &columns_.add(name))->written = written(name, true);
        }
        const auto set = [&](bool is_upper, double value) {
            column->bounds.set(is_upper, value, name, line_, out_);
        };
        if (is_any(type, {"lo", "li", "fx"})) set(false, value_of(number));
        if (is_any(type, {"up", "ui", "fx"}) || is_semi) set(true, value_of(number));
        if (is_any(type, {"mi", "fr"})) set(false, -HUGE_VAL);
        if (is_any(type, {"pl", "fr"})) set(true, HUGE_VAL);
        if (is_word(type, "bv")) set(false, 0), set(true, 1);
        if (is_semi) column->bounds.semicontinuous_line = line_;
        out_.put(' ', char(lowered(type[0]) - 32), char(lowered(type[1]) - 32));
        if (needs_value || is_semi) put_entry("S", column->written, number);
        else out_.put(" S ", column->written, '\n');
        return {};
    }

    std::string take_sos(const Fields& fields) {
        const bool is_member =
            fields.size() == 2 && columns_.find(fields[0]) && is_number(fields[1]);
        if (is_any(fields[0], {"s1", "s2"}) && !is_member) {  // then its name, and a priority
            const bool has_word = fields.size() > 2 && is_word(fields[1], "sos");
            out_.put(" S", fields[0][1], ' ',
                     fields.size() > 1 ? written(fields[1 + has_word], false) : "", '\n');
            has_set_ = true;
            return {};
        }
        if (!has_set_) return "a set must begin with S1 or S2";
        if (fields.size() > 3) return quoted(fields[3]) + " follows a weight";
        Text name = fields[fields.size() == 3], number = fields.back();
        if (const std::size_t colon = number.rfind(':'); colon != Text::npos)
            name = number.substr(0, colon), number.remove_prefix(colon + 1);
        const Column* column = columns_.find(name);
        if (!column) return unknown_column(name);
        if (!is_number(number)) return no_number(number);
        put_entry("", column->written, number);
        return {};
    }

    std::string take_product(const Fields& fields) {
        if (count_of(fields, 3) != 3) return "a quadratic term needs two columns and a value";
        const Column *first = columns_.find(fields[0]), *second = columns_.find(fields[1]);
        if (!first || !second) return unknown_column(fields[first != nullptr]);
        if (!is_number(fields[2])) return no_number(fields[2]);
        out_.check_coefficient(fields[2], first->name, line_);
        put_entry(first->written, second->written, fields[2]);
        return {};
    }

    std::string take_indicator(const Fields& fields) {
        if (count_of(fields, 4) != 4 || !is_word(fields[0], "if") || !is_number(fields[3]))
            return "an indicator needs IF, a row, a column, and 0 or 1";
        const Row* row = rows_.find(fields[1]);
        const Column* column = columns_.find(fields[2]);
        const double value = value_of(fields[3]);
        if (!row || row->is_free) return unknown_row(fields[1]);
        if (!column) return unknown_column(fields[2]);
        if (value != 0 && value != 1) return quoted(fields[3]) + " stands where 0 or 1 must";
        out_.put(" IF");
        put_entry(row->written, column->written, value ? "1" : "0");
        return {};
    }

    // The fields before a comment, which cannot begin among the first `least`.
    static std::size_t count_of(const Fields& fields, std::size_t least) {
        return std::find_if(fields.begin() + std::min(least, fields.size()), fields.end(),
                            is_comment) -
               fields.begin();
    }

    // Fills pairs_ with the rows and numbers from field `first` on.
    std::string find_pairs(const Fields& fields, std::size_t first) {
        pairs_.clear();
        for (std::size_t i = first; i < fields.size(); i += 2) {
            Row* row = rows_.find(fields[i]);
            if (!row && i > first && is_comment(fields[i])) break;
            if (!row) return unknown_row(fields[i]);
            if (i + 1 == fields.size()) return "a number must follow " + quoted(fields[i]);
            if (!is_number(fields[i + 1])) return no_number(fields[i + 1]);
            pairs_.emplace_back(row, fields[i + 1]);
        }
        return pairs_.empty() ? "a row and a number must follow " + quoted(fields[0]) : "";
    }

    bool is_first_set(Text name) {
        if (!std::exchange(has_set_, true)) set_ = name;
        if (name != set_)
            out_.warn("lines of further sets", line_,
                      "this line of the set " + quoted(name) +
                          " is ignored, as only the first set, " + quoted(set_) + ", counts");
        return name == set_;
    }

    Text written(Text name, bool is_column) {
        const bool is_plain = name.size() <= kLongestPlainName && !is_comment(name) &&
                              name[0] != '\'' && !starts_with(name, kPlaceholder);
        return is_plain ? name : out_.alias(name, is_column, line_);
    }

    // Two to a line where they can be, which SCIP reads faster.
    void put_pair(Text first, Text row, Text number) {
        const bool has_room =
            out_.result().text.size() == half_line_end_ && first == half_line_first_;
        if (has_room) out_.reopen_line();
        put_entry(has_room ? Text() : first, row, number);
        half_line_end_ = has_room ? 0 : out_.result().text.size(), half_line_first_ = first;
    }

    void put_entry(Text first, Text second, Text number) {
        out_.put(' ', first, ' ', second, ' ');
        out_.put_number(number);
        out_.put('\n');
    }

    static std::string no_number(Text text) { return quoted(text) + " stands where a number must"; }
    static std::string unknown_row(Text name) {
        return "the row " + quoted(name) + " is not in the ROWS section";
    }
    static std::string unknown_column(Text name) {
        return "the column " + quoted(name) + " is not in the COLUMNS section";
    }

    Output out_;
    Table<Row> rows_;
    Table<Column> columns_;
    std::vector<std::pair<Row*, Text>> pairs_;

    Section section_ = Section::kName;
    std::int64_t line_ = 0, objective_line_ = 0;
    Text name_, objective_name_, set_;
    std::size_t half_line_end_ = 0;
    Text half_line_first_;
    int sense_ = 0;
    bool has_objective_ = false, has_set_ = false, is_integer_ = false;
};

}  // namespace

Canonical canonical_mps(Text text) { return MpsParser().parse(text); }

}  // namespace gpuprop::files
