#pragma once

#include <hamlet/operator/boundary/point.hpp>
#include <hamlet/operator/lines/layout.hpp>

namespace hamlet::detail {

/// The part of `NodeLoops` that looks at single nodes, for fields in the processor's memory.
template <Floating S>
class HostFields {
public:
    /// The node at one end of a line.
    struct End {
        std::size_t node;
        std::size_t next; ///< Its neighbour on the line, if it has one.

        double operator[](const S* field) const { return field[node]; }
        [[nodiscard]] double inside(const S* field) const { return field[next]; }
        [[nodiscard]] bool is_alone() const { return next == node; }
        void set(S* field, double value) const { field[node] = as<S>(value); }
        void add(S* field, double value) const { field[node] += as<S>(value); }
    };

    /// The mesh must outlive the loops, and not move.
    explicit HostFields(const Mesh& mesh) : mesh_(mesh) {}

    [[nodiscard]] const Mesh& mesh() const { return mesh_; }

    /// On a device, these copy a field to it and back.
    static void send(const S* /*field*/) {}
    static void fetch(const S* /*field*/) {}

    [[nodiscard]] static double value(const S* field, std::size_t node) { return field[node]; }

    /// Calls `visit(end, place)` at each end of each line.
    static void each_end(const LineLayout& lines, const auto& visit) {
        lines.each_end([&](std::size_t end, std::size_t line, std::size_t node) {
            visit(end, End{node, lines.from_end(end, line)});
        });
    }

    /// Calls `visit(place)` at those of the `points` where data comes in.
    static void each_inlet(std::span<const BoundaryPoint> points, const auto& visit) {
        for (const BoundaryPoint& point : points) {
            if (point.is_inlet()) {
                visit(End{point.node, point.node});
            }
        }
    }

    /// The index in the whole grid of the node that changed most. Ties go to the first, whatever
    /// the MPI partition.
    [[nodiscard]] std::size_t node_that_moves_most(const S* before, const S* after) const {
        double largest = -1;
        std::size_t found = 0;
        for (std::size_t node = 0, size = mesh_.size(); node < size; ++node) {
            if (const double change = std::abs(after[node] - before[node]); change > largest) {
                largest = change;
                found = node;
            }
        }
        const bool has_it = mesh_.ranks().greatest(largest) == largest;
        return static_cast<std::size_t>(-mesh_.ranks().greatest(
            has_it ? -static_cast<double>(mesh_.whole_node(found)) : -infinity));
    }

protected:
    const Mesh& mesh_;
};

} // namespace hamlet::detail
