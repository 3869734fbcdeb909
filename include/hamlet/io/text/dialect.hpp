#pragma once

#include <hamlet/io/array.hpp>
#include <hamlet/io/text/text_lines.hpp>

#include <charconv>
#include <optional>
#include <vector>

namespace hamlet::detail {

/// How a text file parts and spells its numbers.
struct Dialect {
    char separator = ' '; ///< A space stands for any run of blanks.
    char decimal = '.';
    bool grouped = false;

    /// Without their quotes and padding, and without the empty ones at the end.
    [[nodiscard]] std::vector<std::string_view> cells(std::string_view line) const {
        std::vector<std::string_view> found;
        bool in_quotes = false;
        for (std::size_t k = 0, start = 0; k <= line.size(); ++k) {
            in_quotes = in_quotes != (k < line.size() && line[k] == '"');
            if (k == line.size() ||
                (!in_quotes && (line[k] == separator || (separator == ' ' && line[k] == '\t')))) {
                if (k > start || separator != ' ') {
                    found.push_back(trimmed(line.substr(start, k - start), " \t\"'"));
                }
                start = k + 1;
            }
        }
        while (!found.empty() && found.back().empty()) {
            found.pop_back();
        }
        return found;
    }

    [[nodiscard]] std::optional<double> number(std::string_view cell) const {
        std::string digits;
        const char other = decimal == '.' ? ',' : '.';
        const std::size_t point = cell.find(decimal);
        for (std::size_t k = cell.starts_with('+') && !cell.starts_with("+-") ? 1 : 0;
             k < cell.size(); ++k) {
            const char c = cell[k];
            const bool after_digit = k > 0 && is_digit(cell[k - 1]);
            const std::size_t run =
                std::min(cell.size(), cell.find_first_not_of("0123456789", k + 1)) - k - 1;
            if (c == other) {
                if (!grouped || !after_digit || run != 3 || k > point || digits == "0" ||
                    digits == "-0") {
                    return {};
                }
                continue;
            }
            // Fortran drops the letter from an exponent of three digits.
            if ((c == '+' || c == '-') && after_digit && point < k && run == 3) {
                digits += 'e';
            }
            digits += c == decimal ? '.' : (c == 'D' || c == 'd' ? 'e' : c);
        }
        double value = 0;
        const char* past = digits.data() + digits.size();
        const auto [end, failure] = std::from_chars(digits.data(), past, value);
        return failure == std::errc{} && end == past ? std::optional(value) : std::nullopt;
    }
};

/// What the lines of numbers in a file show of its dialect.
class Evidence {
public:
    void note(const TextLine& line) {
        const std::string_view words = trimmed(line.words);
        const std::string rest =
            replaced(replaced(lower_case(std::string(words)), "nan", "0"), "inf", "0");
        if (line.is_comment ||
            rest.find_first_not_of("0123456789+-.,;| \t\"ed") != std::string::npos ||
            rest.find_first_of("0123456789") == std::string::npos) {
            if (rest.size() == 5 && rest.starts_with("sep=")) {
                declared_ = rest[4];
            } else if (lines_ == 0) {
                header_has_comma_ = Dialect{','}.cells(words).size() == 2;
                const std::size_t mark = words.find_first_of(",;\t|");
                among_words_ = mark == std::string_view::npos ? ' ' : words[mark];
            }
            return;
        }
        ++lines_;
        std::size_t commas = 0;
        bool in_quotes = false;
        for (std::size_t k = 0; k < words.size(); ++k) {
            const char c = words[k];
            in_quotes = in_quotes != (c == '"');
            seen_ += seen_.find(c) == std::string::npos ? std::string(1, c) : "";
            if (c == ',') {
                commas += in_quotes ? 0 : 1;
                note_comma(words, k, in_quotes, line.number);
            }
        }
        most_commas_ = std::max(most_commas_, commas);
        without_comma_ += commas == 0 ? 1 : 0;
    }

    [[nodiscard]] Dialect dialect(const TextFormat& format, const Input& input) const {
        Dialect found{separator(format, input), format.decimal, format.decimal != 0};
        if (format.decimal == 0) {
            const bool has_comma = found.separator == ',' ? quoted_comma_ : has(',');
            found.decimal = has_comma && !has('.') ? ',' : '.';
            if (found.decimal == ',' && found.separator != ';' && !not_thousands_) {
                input.refuse("the comma in ", sample_,
                             " may be a decimal mark or may group thousands", remedy);
            }
        }
        return found;
    }

    static constexpr std::string_view remedy = "; name the decimal mark, with {.decimal = '.'} or "
                                               "{.decimal = ','} as load's last argument";

private:
    [[nodiscard]] bool has(char c) const { return seen_.find(c) != std::string::npos; }

    void note_comma(std::string_view words, std::size_t k, bool in_quotes, std::size_t line) {
        constexpr std::string_view digits = "0123456789";
        const std::string_view left = words.substr(0, k);
        const std::string_view before = left.substr(left.find_last_not_of(digits) + 1);
        const std::string_view after =
            words.substr(k + 1, words.substr(k + 1).find_first_not_of(digits));
        quoted_comma_ = quoted_comma_ || in_quotes;
        loose_comma_ = loose_comma_ || (!in_quotes && (before.empty() || after.empty()));
        not_thousands_ = not_thousands_ || after.size() != 3 || before.size() > 3 || before == "0";
        fraction_ = fraction_ || (after.size() > 1 && after[0] == '0') || left.ends_with("-0");
        if (sample_.empty()) {
            sample_ = concatenate(excerpt(words), " on line ", line);
        }
    }

    [[nodiscard]] char separator(const TextFormat& format, const Input& input) const {
        if (declared_ != 0 || has(';') || has('|')) {
            return declared_ != 0 ? declared_ : (has(';') ? ';' : '|');
        }
        if (lines_ == 0) {
            return among_words_;
        }
        const char blank = has('\t') && !has(' ') ? '\t' : ' ';
        if (loose_comma_ || (most_commas_ > 0 && quoted_comma_)) {
            return ',';
        }
        if (most_commas_ == 0 || has(' ') || has('\t') || format.decimal == ',') {
            return blank;
        }
        if (most_commas_ > 1 || has('.') || format.decimal == '.') {
            return ',';
        }
        // Each line is like "3,14": one number or two.
        const bool names_two = without_comma_ == 0 && header_has_comma_;
        if (names_two && !fraction_) {
            return ',';
        }
        if (names_two || (!fraction_ && without_comma_ < 2)) {
            input.refuse(sample_, " may be one number or two", remedy);
        }
        return blank;
    }

    std::string seen_;
    std::string sample_;
    char declared_ = 0;
    char among_words_ = ' '; ///< A guess, from a line that is not all numbers.
    std::size_t lines_ = 0;
    std::size_t most_commas_ = 0; ///< In a line, outside quotes.
    std::size_t without_comma_ = 0;
    bool header_has_comma_ = false;
    bool quoted_comma_ = false;
    bool loose_comma_ = false; ///< One that is not between digits, and so is a separator.
    bool not_thousands_ = false;
    bool fraction_ = false; ///< A comma beside what no whole number looks like.
};

} // namespace hamlet::detail
