#include "lp_reader.h"

namespace gpuprop::files {
namespace {

// Its statements end in semicolons, and it has no End.
bool is_for_lp_solve(Text text) {
    bool has_semicolon = false;
    const Tokens tokens(text);
    for (Token token = tokens.first(), next; token.kind != Token::kEnd; token = next) {
        next = tokens.after(token);
        if (is_word(token.text, "end") && token.begins_line && next.begins_line) return false;
        has_semicolon |= token.text.back() == ';';
    }
    return has_semicolon;
}

class LpParser {
public:
    explicit LpParser(Text text) : in_(text), out_(in_.out) {}

    Canonical parse() {
        skip_preamble();
        while (enter_section()) {
            if (in_.section == Heading::kObjective) read_objective();
            while (in_.token.kind != Token::kEnd && !in_.is_at_heading()) read_statement();
        }
        if (in_.token.kind != Token::kEnd)
            out_.warn("text after the end", in_.token.line,
                      quoted(in_.token.text) + " and all else after End is ignored");
        if (!sense_ && lost_objective_.kind != Token::kEnd)
            fail(lost_objective_.line,
                 quoted(lost_objective_.text) + " stands where Minimize or Maximize must");
        put_all();
        return out_.finish();
    }

private:
    void skip_preamble() {
        const Token first = in_.token;
        for (; !in_.is_at_heading() || !in_.token.begins_line; in_.advance()) {
            if (in_.token.kind == Token::kEnd)
                throw SyntaxError("is no LP model: it has no Minimize or Maximize section");
            if (in_.token.kind != Token::kName && in_.token.kind != Token::kNumber)
                lost_objective_ = first;
            if (in_.token.begins_line)
                out_.warn("lines outside the sections", in_.token.line,
                          quoted(in_.token.text) + " is in no section, and its line is ignored");
        }
    }

    bool enter_section() {
        Token last;
        const Token word = in_.token;
        const Heading heading = in_.heading_here(last);
        if (heading == Heading::kNone) in_.expected("a heading");
        if (heading == Heading::kUnsupported)
            fail(word.line, "the section " + quoted(Text(word.text.data(), last.end - word.begin)) +
                                " cannot be read");
        if (heading == Heading::kObjective && std::exchange(sense_, sense_of(word.text)))
            fail(word.line, quoted(word.text) + " begins a second objective");
        if (heading == Heading::kRows) rows_ += "Subject To\n";
        if (heading == Heading::kLazyRows) rows_ += "Lazy Constraints\n";
        if (heading == Heading::kUserCuts) rows_ += "User Cuts\n";
        if (heading == Heading::kGenerals) types_ += "Generals\n";
        if (heading == Heading::kBinaries) types_ += "Binaries\n";
        in_.section = heading, heading_word_ = word.text;
        in_.token = in_.tokens.after(last);
        return heading != Heading::kEnd;
    }

    void read_statement() {
        switch (in_.section) {
            case Heading::kObjective:
                in_.expected("a sign or the heading Subject To");
            case Heading::kBounds:
                return read_bound();
            case Heading::kGenerals:
            case Heading::kBinaries:
            case Heading::kSemiContinuous:
                return read_type();
            case Heading::kSos:
                return read_set();
            default:
                return read_row();
        }
    }

    void read_objective() {
        if (in_.token.begins_line && in_.is_at_heading()) return;
        in_.take_label();
        objective_ = in_.take_expression();
        out_.result().offset = objective_.constant;
    }

    // [label:] [x = 1 ->] expression <= number, or number <= expression [<= number]
    void read_row() {
        const Token first = in_.token;
        const Text label = in_.take_label();
        const std::string condition = take_condition();
        Expression expression = in_.take_expression();
        double sides[2] = {-HUGE_VAL, HUGE_VAL};
        const auto limit = [&](char relation, double value) {
            if (relation != '<') sides[0] = value;
            if (relation != '>') sides[1] = value;
        };
        const char relation = take_relation();
        if (expression.has_variables() || !has_variable_ahead()) {
            limit(relation, in_.take_value() - expression.constant);
        } else {
            const double left = expression.constant;
            expression = in_.take_expression(true);
            limit(relation == '=' ? '=' : char('<' + '>' - relation), left - expression.constant);
            if (in_.token.kind == Token::kRelation && !in_.token.begins_line) {
                if (in_.token.symbol != relation || relation == '=')
                    in_.expected("a relation like the first");
                in_.advance();
                limit(relation, in_.take_value() - expression.constant);
            }
        }
        check_end_of_row();
        if (sides[0] >= kInfiniteNumber || sides[1] <= -kInfiniteNumber)
            fail(first.line, "no point can reach the infinite side of this row");

        std::string body = condition + expression.linear;
        if (!expression.quadratic.empty()) body += "+ [\n" + expression.quadratic + "]\n";
        const bool is_linear = condition.empty() && expression.quadratic.empty();
        if (first.follows_range_comment && is_linear && body == last_body_ &&
            sides[1] == HUGE_VAL && last_is_open_)
            return add_range(sides[0]);
        const bool is_range = sides[0] > -HUGE_VAL && sides[1] < HUGE_VAL && sides[0] != sides[1];
        if (is_range && !is_linear) fail(first.line, "only a linear row can have two sides");
        if (!condition.empty() && !expression.quadratic.empty())
            fail(first.line, "the row of an indicator must be linear");
        const bool needs_alias = is_range || (is_linear && in_.token.follows_range_comment);
        last_name_ =
            needs_alias ? out_.alias(label, false, first.line) : written(label, first.line);
        last_is_open_ = needs_alias && sides[0] == -HUGE_VAL;
        if (!last_name_.empty()) rows_.append(last_name_) += ":\n";
        rows_ += body;
        rows_ += sides[0] == sides[1]  ? "= " + spelled(sides[0])
                 : sides[1] < HUGE_VAL ? "<= " + spelled(sides[1])
                                       : ">= " + spelled(sides[0]);
        rows_ += '\n';
        if (is_range) add_range(sides[0]);
        last_body_ = std::move(body);
    }

    void add_range(double lhs) {
        out_.result().ranges.push_back({std::string(last_name_), lhs});
        last_is_open_ = false;
    }

    std::string take_condition() {
        if (in_.token.kind != Token::kName) return {};
        const Token relation = in_.tokens.after(in_.token);
        if (relation.symbol != '=') return {};
        const Token value = in_.tokens.after(relation), arrow = in_.tokens.after(value);
        if (arrow.kind != Token::kArrow) return {};
        Variable& variable = in_.take_variable();
        variable.is_used = true;
        in_.token = value;
        if (value.kind != Token::kNumber ||
            (value_of(value.text) != 0 && value_of(value.text) != 1))
            in_.expected("0 or 1");
        in_.token = in_.tokens.after(arrow);
        return std::string(variable.written) + (value_of(value.text) ? " = 1 ->\n" : " = 0 ->\n");
    }

    char take_relation() {
        if (in_.token.kind != Token::kRelation) in_.expected("a sign or a relation");
        const char relation = in_.token.symbol;
        in_.advance();
        return relation;
    }

    // After the relation of a row that has no variable on its left.
    bool has_variable_ahead() {
        Token next = in_.token;
        while (!next.begins_line && next.kind == Token::kSign) next = in_.tokens.after(next);
        if (is_infinity(next.text) && !in_.variables.find(next.text)) return false;
        while (!next.begins_line && (next.kind == Token::kSign || next.kind == Token::kNumber))
            next = in_.tokens.after(next);
        return !next.begins_line && next.kind != Token::kRelation &&
               in_.tokens.label_at(next).kind != Token::kColon;
    }

    // What follows a right-hand side on its line would begin the next row.
    void check_end_of_row() {
        const Token next = in_.token;
        if (next.begins_line || in_.tokens.label_at(next).kind == Token::kColon ||
            in_.is_at_heading())
            return;
        Token name = next, rest = next;
        for (; !rest.begins_line && rest.kind != Token::kRelation; rest = in_.tokens.after(rest))
            if (name.kind != Token::kName) name = rest;
        if (rest.begins_line || name.kind != Token::kName)
            fail(next.line,
                 quoted(name.text) +
                     " follows the right-hand side, which must be one number; move it to the left");
        out_.warn(
            "rows on one line", next.line,
            quoted(next.text) + " follows a right-hand side, and is taken to begin another row");
    }

    // [number <=] x [<= number], or x free
    void read_bound() {
        const std::int64_t line = in_.token.line;
        const bool is_variable_first =
            in_.token.kind == Token::kName && in_.variables.find(in_.token.text);
        const bool has_left = in_.is_at_value() && !is_variable_first;
        const double left = has_left ? in_.take_value() : 0;
        if (has_left && in_.token.kind != Token::kRelation)
            in_.expected("a relation, as a bound has no coefficient,");
        const char left_relation = has_left ? take_relation() : 0;
        Variable& variable = in_.take_variable();
        const auto limit = [&](char relation, double value) {
            if (relation != '<') variable.bounds.set(false, value, variable.name, line, out_);
            if (relation != '>') variable.bounds.set(true, value, variable.name, line, out_);
        };
        if (has_left) limit(left_relation == '=' ? '=' : char('<' + '>' - left_relation), left);
        if (in_.token.kind == Token::kRelation) {
            if (has_left && (in_.token.symbol != left_relation || left_relation == '='))
                in_.expected("a relation like the first");
            const char relation = take_relation();
            limit(relation, in_.take_value());
        } else if (!has_left) {
            if (!is_word(in_.token.text, "free")) in_.expected("a relation or 'free'");
            in_.advance();
            limit('>', -HUGE_VAL), limit('<', HUGE_VAL);
        }
    }

    void read_type() {
        Token last;
        const Token name = in_.token;
        const bool is_lower_case = heading_word_[0] == lowered(heading_word_[0]);
        if (heading_at(in_.tokens, name, last) > Heading::kUserCuts && !is_word(name.text, "end") &&
            is_lower_case == (name.text[0] == lowered(name.text[0])))
            out_.warn(
                "names like headings", name.line,
                quoted(name.text) + " is taken for the variable of that name, not for a heading");
        Variable& variable = in_.take_variable();
        variable.is_binary |= in_.section == Heading::kBinaries;
        if (in_.section == Heading::kSemiContinuous)
            variable.bounds.semicontinuous_line = name.line;
        else types_.append(variable.written) += '\n';
    }

    // [label:] S1:: x:1 y:2
    void read_set() {
        const auto is_at_type = [&](const Token& token) {
            return is_any(token.text, {"s1", "s2"}) &&
                   in_.tokens.after(token).kind == Token::kColon &&
                   in_.tokens.after(in_.tokens.after(token)).kind == Token::kColon;
        };
        const std::int64_t line = in_.token.line;
        const Text label = is_at_type(in_.token) ? Text() : in_.take_label();
        if (!is_at_type(in_.token)) in_.expected("'S1::' or 'S2::'");
        if (!label.empty()) sets_.append(written(label, line)) += ": ";
        sets_ += in_.token.text[1] == '1' ? "S1::" : "S2::";
        in_.advance(), in_.advance(), in_.advance();
        while (in_.token.kind == Token::kName) {
            const Token colon = in_.tokens.after(in_.token), weight = in_.tokens.after(colon);
            if (colon.kind != Token::kColon ||
                (weight.kind != Token::kNumber && weight.kind != Token::kSign))
                break;
            Variable& variable = in_.take_variable();
            variable.is_used = true;
            in_.advance();
            (sets_ += "\n").append(variable.written) += ":" + spelled(in_.take_value());
        }
        sets_ += '\n';
    }

    Text written(Text label, std::int64_t line) {
        return label.empty() || is_plain_lp_name(label) ? label : out_.alias(label, false, line);
    }

    void put_all() {
        out_.put(sense_ > 0 ? "Maximize\n" : "Minimize\n", "obj:\n", objective_.linear);
        if (!objective_.quadratic.empty()) out_.put("+ [\n", objective_.quadratic, "] / 2\n");
        out_.put("Subject To\n", rows_, "Bounds\n");
        for (const Variable& variable : in_.variables.records) put_bounds(variable);
        out_.put(types_, "Semi-Continuous\n");
        for (const Variable& variable : in_.variables.records)
            if (variable.bounds.semicontinuous_line) out_.put(variable.written, '\n');
        out_.put("SOS\n", sets_, "End\n");
    }

    // Such a line also declares a variable that no row has.
    void put_bounds(const Variable& variable) {
        const StatedBounds& bounds = variable.bounds;
        bounds.check(variable.name, out_);
        if (!variable.is_used)
            out_.warn("unused variables", variable.first_line,
                      quoted(variable.name) +
                          " is in neither the objective nor a row, so it is a new variable");
        const auto is_outside = [](double bound) {
            return (bound < 0 || bound > 1) && std::fabs(bound) < kInfiniteNumber;
        };
        if (variable.is_binary && (is_outside(bounds.lower) || is_outside(bounds.upper)))
            out_.warn(
                "bounds of binaries", std::max(bounds.lower_line, bounds.upper_line),
                "the binary " + quoted(variable.name) + " stays within 0 and 1 despite this bound");
        if (bounds.lower != 0 || bounds.upper != HUGE_VAL || !variable.is_used || !sets_.empty())
            out_.put(spelled(bounds.lower), " <= ", variable.written, " <= ", spelled(bounds.upper),
                     '\n');
    }

    LpReader in_;
    Output& out_;
    int sense_ = 0;
    Token lost_objective_;
    Text heading_word_;

    Expression objective_;
    std::string rows_, types_, sets_;
    std::string last_body_;
    Text last_name_;
    bool last_is_open_ = false;  // the last row can still get a left-hand side
};

}  // namespace

Canonical canonical_lp(Text text) {
    try {
        return LpParser(text).parse();
    } catch (const SyntaxError&) {
        if (!is_for_lp_solve(text)) throw;
        throw SyntaxError(
            "is in lp_solve's LP format, with statements that end in ';'; convert it with "
            "'lp_solve -S3 -parse FILE -wfmps OUT.mps'");
    }
}

}  // namespace gpuprop::files
