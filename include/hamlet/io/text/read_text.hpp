#pragma once

#include <hamlet/io/table.hpp>
#include <hamlet/io/text/choose_reading.hpp>
#include <hamlet/io/text/titles.hpp>

#include <algorithm>
#include <string>
#include <vector>

namespace hamlet::detail {

/// Reads a table: any titles and a header, and then rows of numbers alone.
class TextReader {
public:
    TextReader(const Stream& input, const TextLines& lines, const Request& request)
        : input_(input), request_(request), data_(data_lines(lines)),
          reading_(choose_reading(lines, data_, request.format, input)),
          number_(reading_.dialect.notation) {}

    TextTable read() && {
        check();
        const std::size_t columns = reading_.columns();
        need_memory("a table", static_cast<double>(reading_.rows * columns), "values",
                    sizeof(double));
        table_.array.shape = {0, columns};
        table_.counts_rows = true;
        if (reading_.header && !reading_.has_labels()) {
            take_names(*reading_.header);
        }
        bool may_label = reading_.has_labels();
        while (const auto line = data_.next()) {
            if (reading_.dialect.has_row_in(*line) &&
                !(std::exchange(may_label, false) && take_labels(*line))) {
                add_row(*line);
            }
        }
        if (table_.array.values.empty()) {
            input_.refuse("it has no row of numbers");
        }
        return std::move(table_);
    }

private:
    static constexpr std::string_view name_the_mark =
        "name the decimal mark, with {.decimal = '.'} or {.decimal = ','} as load's last argument";

    [[nodiscard]] CellReader cells_of(const TextLine& line) const {
        return {line.words, reading_.dialect.separator};
    }

    void check() {
        if (reading_.fault) {
            refuse_cell(*reading_.fault, reading_.rows == 0);
        }
        if (reading_.doubts_its_groups() && request_.format.decimal == 0) {
            input_.refuse("its numbers seem to group thousands, by a mark that may have another "
                          "meaning; to read them so, ",
                          name_the_mark);
        }
        // A header that is half numbers may be a damaged row.
        if (reading_.header && !reading_.header->is_comment) {
            const TextLine& line = *reading_.header;
            const NumberCount count(line.words);
            CellReader cells = cells_of(line);
            const bool is_half = 2 * count.numbers >= count.cells &&
                                 (count.cells == reading_.columns() || reading_.columns() == 1);
            for (std::optional<std::string_view> cell; is_half && (cell = cells.next());) {
                if (!cell->empty() && !number_.scan(*cell)) {
                    refuse_cell({line.number, cells.count(), *cell}, true);
                }
            }
        }
    }

    [[noreturn]] void refuse_cell(const Reading::Fault& fault, bool is_first_row) const {
        const bool has_marks =
            fault.cell.find_first_not_of("0123456789+-.,") == std::string_view::npos &&
            fault.cell.find_first_of(".,") != std::string_view::npos;
        input_.refuse("line ", fault.line, ", column ", fault.column, " is ", excerpt(fault.cell),
                      ", which is no number that a double holds; ",
                      has_marks && request_.format.decimal == 0
                          ? name_the_mark
                          : "correct it, or take a column of text out",
                      is_first_row ? skip_hint(fault.line) : "",
                      is_first_row && fault.column == 1
                          ? ". A header of coordinates begins with x, y or an empty cell"
                          : "");
    }

    static std::string skip_hint(std::size_t line) {
        return concatenate(", or if line ", line, " is a title, pass {.skip_lines = ", line, "}");
    }

    void take_names(const TextLine& line) {
        need_memory("a header", static_cast<double>(reading_.columns()), "names",
                    sizeof(std::string));
        table_.array.names.reserve(reading_.columns());
        CellReader cells = cells_of(line);
        for (std::optional<std::string_view> cell;
             (cell = cells.next()) && cells.count() <= reading_.width;) {
            if (cells.count() > reading_.indent) {
                table_.array.names.emplace_back(*cell);
            }
        }
    }

    /// Whether the line labels the columns, as pandas writes a matrix. For a `Solution` the labels
    /// must make its grid, so a row that only lacks its first cell cannot pass for them.
    bool take_labels(const TextLine& line) {
        std::vector<double> labels;
        bool counts = true;
        CellReader cells = cells_of(line);
        cells.next();
        for (std::optional<std::string_view> cell; (cell = cells.next()) && !cell->empty();) {
            counts = counts && *cell == text(labels.size());
            labels.push_back(value_of(*cell, line, cells.count()));
        }
        const bool is_whole = labels.size() + 1 == reading_.width && !labels.empty();
        if (!is_whole || !(counts || reading_.corner_is_named || request_.wants_places)) {
            if (is_whole && !request_.format.missing) {
                input_.refuse(
                    "line ", line.number,
                    ", column 1 is empty. If the line has the coordinates "
                    "of the columns, call load_solution(path) or load(path, domain); if it is a "
                    "row, pass {.missing = NAN} as load's last argument");
            }
            return false;
        }
        take_names(line);
        table_.labels = std::move(labels);
        table_.counts_columns = counts;
        return true;
    }

    double value_of(std::string_view cell, const TextLine& line, std::size_t column) {
        if (cell.empty()) {
            if (!request_.format.missing) {
                input_.refuse("line ", line.number, ", column ", column,
                              " is empty; fill it in, delete a row that has no data, or pass "
                              "{.missing = NAN} as load's last argument");
            }
            return *request_.format.missing;
        }
        const std::optional<double> value = number_.scan(cell) ? number_.value() : std::nullopt;
        if (!value) {
            refuse_cell({line.number, column, cell}, false);
        }
        return *value;
    }

    void add_row(const TextLine& line) {
        std::vector<double>& values = table_.array.values;
        std::size_t& rows = table_.array.shape[0];
        if (rows == 0) {
            first_line_ = line.number;
        }
        values.reserve(reading_.rows * reading_.columns());
        CellReader cells = cells_of(line);
        for (std::optional<std::string_view> cell;
             (cell = cells.next()) && cells.count() <= reading_.width;) {
            if (cells.count() == reading_.indent + 1) {
                table_.counts_rows = table_.counts_rows && *cell == text(rows);
            }
            if (cells.count() > reading_.indent) {
                values.push_back(value_of(*cell, line, cells.count()));
            }
        }
        if (cells.count() < reading_.width) {
            input_.refuse("line ", line.number, " has ",
                          cells.count() - std::min(cells.count(), reading_.indent),
                          " numbers, but line ", reading_.widest_line, " has ", reading_.columns(),
                          "; make the rows alike", rows <= 1 ? skip_hint(first_line_) : "");
        }
        ++rows;
    }

    const Stream& input_;
    const Request& request_;
    TextLines data_;
    Reading reading_;
    NumberScanner number_;
    TextTable table_{};
    std::size_t first_line_ = 0;
};

} // namespace hamlet::detail
