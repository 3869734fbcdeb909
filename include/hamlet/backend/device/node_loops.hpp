#pragma once

#include <hamlet/backend/device/ends.hpp>

namespace hamlet::detail {

template <Floating S>
struct NodePlace<Traced<S>> {
    using T = Traced<S>;

    std::size_t axis = 0; ///< That of the loop.

    T operator[](const S* field) const { return read<T>(field); }
    void set(S* field, const T& value) const { put(field, value); }

    [[nodiscard]] T along(const std::vector<S>& table) const {
        return NumberTraits<T>::along(table.data(), axis);
    }
};

/// Each loop is one launch, with a thread for each node. `HostFields` describes the other members.
template <Floating S>
class NodeLoops<Traced<S>> {
    using T = Traced<S>;
    using Traits = NumberTraits<T>;

public:
    struct End {
        TracedIndex node;
        TracedIndex next;

        T operator[](const S* field) const { return Traits::whole(field)[node]; }
        [[nodiscard]] T inside(const S* field) const { return Traits::whole(field)[next]; }
        [[nodiscard]] static bool is_alone() { return false; }
        void set(S* field, const T& value) const { Traits::whole(field).set(node, value); }
        void add(S* field, const T& value) const { set(field, (*this)[field] + value); }
    };

    NodeLoops(const Mesh& /*mesh*/, Workers<T> grid) : grid_(std::move(grid)) {}

    [[nodiscard]] const Mesh& mesh() const { return grid_->mesh(); }
    [[nodiscard]] static std::ptrdiff_t offset(std::size_t /*axis*/) { return 0; }

    void each(FunctionRef<void(const NodePlace<T>&)> visit) { each(0, visit); }

    void each(std::size_t axis, FunctionRef<void(const NodePlace<T>&)> visit) {
        grid_->each_node("each_node", false, [&] { visit({axis}); });
    }

    void each(const S* field, std::size_t axis,
              FunctionRef<void(const NodePlace<T>&, const FivePoints<T>&)> visit) {
        const LineLayout lines = LineLayout::of(mesh(), axis);
        each(axis, [&](const NodePlace<T>& at) {
            const auto values = Traits::whole(field);
            const auto stride = TracedIndex::argument("stride", lines.stride);
            const auto nodes = TracedIndex::argument("nodes", lines.nodes);
            const TracedMask wraps = TracedIndex::argument("wraps", lines.periodic) == 1;
            const TracedIndex own = Traits::node() / stride % nodes;
            FivePoints<T> near;
            for (int k = 0; k < 5; ++k) {
                const TracedIndex i = own + (k - 2);
                const TracedIndex turned = pick(i < 0, i + nodes, pick(i >= nodes, i - nodes, i));
                near[static_cast<std::size_t>(k)] =
                    pick(wraps || turned == i, values[Traits::node() + (turned - own) * stride],
                         T(std::nan("")));
            }
            visit(at, near);
        });
    }

    void note(const NodePlace<T>& /*at*/, const T& value) {
        noted_ = noted_ && !noted_->has_arrived ? noted_ : renewed();
        note_range(*noted_, value);
    }

    interval take_range() {
        return noted_ ? range_in(std::exchange(noted_, nullptr)) : nothing<double>();
    }

    interval range_of(const S* field) {
        const Gathered range = grid_->gather(2);
        grid_->each_node("range", false, [&] { note_range(*range, read<T>(field)); });
        return range_in(range);
    }

    void send(const S* field) { grid_->arrays().send(field, mesh().size() * sizeof(S)); }
    void fetch(const S* field) { grid_->arrays().fetch(field); }

    [[nodiscard]] double value(const S* field, std::size_t node) {
        const DeviceArrays::Entry& entry = grid_->arrays().at(field);
        if (entry.is_fetched) {
            return field[node];
        }
        S found = 0;
        grid_->driver().read(entry.address, node * sizeof(S), &found, sizeof(S));
        return found;
    }

    void each_end(const LineLayout& lines, FunctionRef<void(std::size_t, const End&)> visit) {
        if (!lines.periodic) {
            grid_->each_line("each_end", lines, [&](const TracedLine& line) {
                for (std::size_t end = 0; end < 2; ++end) {
                    visit(end, {line.from_end(end == 1, 0), line.from_end(end == 1, 1)});
                }
            });
        }
    }

    /// The device has the `points` that were last sent to it.
    void each_inlet(std::span<const BoundaryPoint> points, FunctionRef<void(const End&)> visit) {
        for (std::size_t axis = 0; axis < mesh().dimension() && !points.empty(); ++axis) {
            const LineLayout lines = LineLayout::of(mesh(), axis);
            if (!grid_->ends(axis).data.empty()) {
                grid_->each_line("each_inlet", lines, [&](const TracedLine& line) {
                    for (const bool is_high : {false, true}) {
                        const TracedIndex node = line.from_end(is_high, 0);
                        when(DeviceEnds<S>(*grid_, lines, line.number, is_high).is_inlet(), [&] {
                            visit({node, node});
                        });
                    }
                });
            }
        }
    }

    /// A float cannot hold every index, so the index is found in two digits.
    [[nodiscard]] std::size_t node_that_moves_most(const S* before, const S* after) {
        constexpr std::size_t base = 1U << 20U;
        const auto change = [&] { return abs(read<T>(after) - read<T>(before)); };
        const Gathered most = grid_->gather(1);
        grid_->each_node("greatest_change", false, [&] { grid_->note(*most, 0, change()); });
        // The least digit among the nodes that change most, and have any `higher` digit.
        const auto least_digit = [&](const Gathering* higher) {
            Gathered digit = grid_->gather(1);
            grid_->each_node("find_node", false, [&] {
                const T own_high = -converted<T>(Traits::node() / base);
                const TracedMask counts =
                    change() == grid_->noted(most.get(), 0) &&
                    (higher == nullptr || own_high == grid_->noted(higher, 0));
                when(counts, [&] {
                    grid_->note(*digit, 0,
                                higher == nullptr ? own_high
                                                  : -converted<T>(Traits::node() % base));
                });
            });
            return digit;
        };
        const Gathered high = least_digit(nullptr);
        const Gathered low = least_digit(high.get());
        return static_cast<std::size_t>(
            finite_or_zero(-grid_->result(high)[0] * base - grid_->result(low)[0]));
    }

private:
    /// New slots for `note`, which keep what the old ones held.
    Gathered renewed() {
        Gathered fresh = grid_->gather(2);
        fresh->greatest = noted_ ? noted_->greatest : fresh->greatest;
        return fresh;
    }

    void note_range(Gathering& range, const T& value) {
        grid_->note(range, 0, -value);
        grid_->note(range, 1, value);
    }

    interval range_in(const Gathered& range) {
        const std::vector<double>& greatest = grid_->result(range);
        return {-greatest[0], greatest[1]};
    }

    Workers<T> grid_;
    Gathered noted_;
};

} // namespace hamlet::detail
