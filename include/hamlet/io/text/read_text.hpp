#pragma once

#include <hamlet/io/array.hpp>
#include <hamlet/io/text/dialect.hpp>

#include <algorithm>
#include <vector>

namespace hamlet::detail {

/// Reads a table: any titles and a header, and then rows of numbers alone.
class TextReader {
public:
    TextReader(Input& input, const TextFormat& format)
        : input_(input), format_(format), text_(plain_text(input)) {
        Evidence evidence;
        for_each_line(text_, format.skip_lines, [&](const TextLine& line) { evidence.note(line); });
        dialect_ = evidence.dialect(format, input);
    }

    Array read() {
        for_each_line(text_, format_.skip_lines, [&](const TextLine& line) {
            const Cells cells = dialect_.cells(line.words);
            if (table_.values.empty() && (line.is_comment || !is_row(cells))) {
                above_.push_back(line);
            } else if (!line.is_comment) {
                add_row(line, cells);
            }
        });
        if (table_.values.empty()) {
            check_titles();
            if (!above_.empty() && !above_.back().is_comment) {
                const Cells cells = dialect_.cells(above_.back().words);
                check_cells(above_.back(), cells,
                            numbers_in(cells) > 0 ? indent_of(cells) : cells.size());
            }
            input_.refuse("it has no row of numbers");
        }
        return std::move(table_);
    }

private:
    using Cells = std::vector<std::string_view>;

    static std::size_t indent_of(const Cells& cells) {
        const auto is_filled = [](std::string_view cell) { return !cell.empty(); };
        return static_cast<std::size_t>(std::find_if(cells.begin(), cells.end(), is_filled) -
                                        cells.begin());
    }

    [[nodiscard]] std::size_t numbers_in(const Cells& cells) const {
        return static_cast<std::size_t>(
            std::count_if(cells.begin(), cells.end(), [&](std::string_view cell) {
                return dialect_.number(cell).has_value();
            }));
    }

    [[nodiscard]] bool is_row(const Cells& cells) const {
        return !cells.empty() && indent_of(cells) + numbers_in(cells) == cells.size();
    }

    /// A number with a slip in it, or a mark for a missing one.
    static bool resembles_number(std::string_view cell) {
        const std::string word = lower_case(std::string(trimmed(cell, "+-.,$<>~(")));
        const bool is_mark = word == "na" || word == "n/a" || word == "null" || word == "none" ||
                             word == "?" || cell == "-" || cell.starts_with("***");
        const auto letters =
            std::count_if(word.begin(), word.end(), [](char c) { return c >= 'a' && c <= 'z'; });
        const bool is_date =
            std::count(word.begin(), word.end(), '-') + std::count(word.begin(), word.end(), '/') ==
                2 &&
            letters == 0;
        return is_mark || is_cell_error(cell) ||
               (!word.empty() && is_digit(word[0]) && letters <= 2 && !is_date);
    }

    /// A faulty first row must not pass for a title.
    void check_titles() const {
        for (const TextLine& line : above_) {
            const Cells cells = dialect_.cells(line.words);
            const auto alike =
                static_cast<std::size_t>(std::count_if(cells.begin(), cells.end(), [&](auto cell) {
                    return dialect_.number(cell) || resembles_number(cell);
                }));
            const std::size_t filled = cells.size() - indent_of(cells);
            const bool fits = &line == &above_.back() && filled == columns_ && 2 * alike == filled;
            if (!line.is_comment && alike > 0 && (2 * alike > filled || fits)) {
                check_cells(line, cells, indent_of(cells));
            }
        }
    }

    void check_cells(const TextLine& line, const Cells& cells, std::size_t from) const {
        for (std::size_t k = from; k < cells.size(); ++k) {
            if (cells[k].empty()) {
                input_.refuse("line ", line.number, ", column ", k + 1,
                              " is empty; fill it in, with nan if it has no value");
            }
            if (!dialect_.number(cells[k])) {
                const bool marks =
                    cells[k].find_first_not_of("0123456789+-.,") == std::string_view::npos &&
                    cells[k].find_first_of(".,") != std::string_view::npos && format_.decimal == 0;
                input_.refuse("line ", line.number, ", column ", k + 1, " is ", excerpt(cells[k]),
                              ", which is no number that a double holds",
                              marks ? Evidence::remedy
                                    : "; correct it, or take a column of text out",
                              skip_hint(line.number));
            }
        }
    }

    [[nodiscard]] std::string skip_hint(std::size_t line) const {
        return table_.values.size() > columns_ || (!table_.values.empty() && line > first_line_)
                   ? ""
                   : concatenate(", or if line ", line, " is a header, pass {.skip_lines = ", line,
                                 "}");
    }

    void begin(const TextLine& line, const Cells& cells) {
        first_line_ = line.number;
        indent_ = indent_of(cells);
        columns_ = cells.size() - indent_;
        table_.shape = {0, columns_};
        check_titles();
        // A column at the end has a name, and a separator before it, but no value.
        if (!above_.empty() && !above_.back().is_comment && dialect_.separator != ' ') {
            const std::size_t names = dialect_.cells(above_.back().words).size();
            if (names > cells.size() &&
                names == dialect_.cells(std::string(line.words) + "0").size()) {
                Cells padded = cells;
                padded.emplace_back();
                check_cells(line, padded, indent_);
            }
        }
        for (const TextLine& title : above_) {
            const Cells names = dialect_.cells(title.words);
            if (names.size() == cells.size()) {
                table_.names.assign(names.begin() + static_cast<std::ptrdiff_t>(indent_),
                                    names.end());
            }
        }
    }

    void add_row(const TextLine& line, const Cells& cells) {
        if (table_.values.empty()) {
            begin(line, cells);
        }
        if (cells.size() != indent_ + columns_ || indent_of(cells) != indent_) {
            check_cells(line, cells, std::min(indent_, indent_of(cells)));
            input_.refuse("line ", line.number, " has ", numbers_in(cells), " numbers, but line ",
                          first_line_, " has ", columns_, "; make the rows alike",
                          skip_hint(first_line_));
        }
        for (std::size_t k = indent_; k < cells.size(); ++k) {
            const std::optional<double> value = dialect_.number(cells[k]);
            if (!value) {
                check_cells(line, cells, k);
            }
            table_.values.push_back(value.value_or(0));
        }
        ++table_.shape[0];
    }

    Input& input_;
    TextFormat format_;
    std::string text_;
    Dialect dialect_;
    std::vector<TextLine> above_;
    Array table_{};
    std::size_t first_line_ = 0;
    std::size_t indent_ = 0; ///< Empty columns on the left.
    std::size_t columns_ = 0;
};

} // namespace hamlet::detail
