#pragma once

#include <hamlet/backend/device/grid.hpp>

// Work that runs along lines has one thread for each line. Its columns lie in scratch memory, with
// those of neighbouring threads side by side.
namespace hamlet::detail {

template <Floating S>
class Column<Traced<S>> {
public:
    Column() = default;
    Column(TracedArray<S> scratch, TracedIndex origin, TracedIndex pitch)
        : scratch_(scratch), origin_(origin), pitch_(pitch) {}

    Traced<S> operator[](TracedIndex node) const { return scratch_[origin_ + node * pitch_]; }
    void set(TracedIndex node, const Traced<S>& value) const {
        scratch_.set(origin_ + node * pitch_, value);
    }

private:
    TracedArray<S> scratch_;
    TracedIndex origin_;
    TracedIndex pitch_;
};

/// Hands out the columns of one thread.
template <Floating S>
class Scratch {
public:
    /// Runs `body(line, scratch)` for each line, in batches that keep the scratch memory small. A
    /// column has a `margin` of ghost nodes at each end.
    static void each_line(const char* name, DeviceGrid<S>& grid, const LineLayout& lines,
                          std::size_t margin, FunctionRef<void(const TracedLine&, Scratch&)> body) {
        const std::size_t length = lines.nodes + 2 * margin;
        const std::size_t batch =
            std::clamp<std::size_t>(grid.most_in_column / length, 1, lines.count);
        for (std::size_t first = 0; first < lines.count; first += batch) {
            grid.each_line(name, lines, first, std::min(batch, lines.count - first),
                           [&](const TracedLine& line, TracedIndex thread) {
                               Scratch scratch(thread, batch, length, margin);
                               body(line, scratch);
                               grid.arrays().at(&key, scratch.is_taken_.size() * length * batch *
                                                          sizeof(S));
                           });
        }
    }

    /// The number of a column that is free.
    std::size_t take() {
        const auto number =
            static_cast<std::size_t>(std::ranges::find(is_taken_, 0) - is_taken_.begin());
        is_taken_.resize(std::max(is_taken_.size(), number + 1));
        is_taken_[number] = 1;
        return number;
    }

    void give_back(std::size_t number) { is_taken_[number] = 0; }

    [[nodiscard]] Column<Traced<S>> column(std::size_t number) const {
        return {array_, origin_ + column_size_ * number, pitch_};
    }

private:
    /// It has no copy on the processor, so this stands for its address.
    static constexpr S key = 0;

    Scratch(TracedIndex thread, std::size_t batch, std::size_t length, std::size_t margin)
        : array_(TracedArray<S>::field(&key, 0, "scratch")),
          pitch_(TracedIndex::argument("pitch", batch)),
          origin_((thread + pitch_ * margin).named("origin")),
          column_size_(TracedIndex::argument("column_size", length * batch)) {}

    TracedArray<S> array_;
    TracedIndex pitch_;
    TracedIndex origin_;
    TracedIndex column_size_;
    std::vector<char> is_taken_;
};

/// A column whose input is null must be written before it is read.
template <Floating S>
class LineLoops<Traced<S>> {
    using T = Traced<S>;

public:
    using Columns = std::array<Column<T>, most_columns>;

    LineLoops(const Mesh& mesh, std::size_t axis, std::size_t /*fields*/, std::size_t columns,
              Workers<T> grid)
        : lines_(LineLayout::of(mesh, axis)), columns_(columns), grid_(std::move(grid)) {}

    void run(std::span<const S* const> inputs, std::span<S* const> outputs,
             FunctionRef<void(const Columns&, TracedIndex length)> work) {
        Scratch<S>::each_line(
            "each_line", *grid_, lines_, 0, [&](const TracedLine& line, Scratch<S>& scratch) {
                Columns columns;
                for (std::size_t k = 0; k < columns_; ++k) {
                    columns[k] = scratch.column(scratch.take());
                }
                each_index<T>(0, line.nodes, [&](TracedIndex i) {
                    for (std::size_t k = 0; k < inputs.size(); ++k) {
                        if (inputs[k] != nullptr) {
                            columns[k].set(i, NumberTraits<T>::whole(inputs[k])[line.node(i)]);
                        }
                    }
                });
                work(columns, line.nodes);
                each_index<T>(0, line.nodes, [&](TracedIndex i) {
                    for (std::size_t k = 0; k < outputs.size(); ++k) {
                        NumberTraits<T>::whole(outputs[k]).set(line.node(i), columns[k][i]);
                    }
                });
            });
    }

private:
    LineLayout lines_;
    std::size_t columns_;
    Workers<T> grid_;
};

} // namespace hamlet::detail
