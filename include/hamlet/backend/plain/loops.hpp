#pragma once

#include <hamlet/backend/host_fields.hpp>
#include <hamlet/operator/backend.hpp>

// The plain back end's loops over the grid. They run on one thread, one node after another.

namespace hamlet::detail {

template <Floating S>
class NodeLoops<S> : public HostFields<S> {
    using HostFields<S>::mesh_;

public:
    /// The mesh must outlive the loops, and not move.
    NodeLoops(const Mesh& mesh, std::size_t /*threads*/) : HostFields<S>(mesh) {}

    [[nodiscard]] static std::size_t threads() { return 1; }
    [[nodiscard]] static std::ptrdiff_t offset(std::size_t /*axis*/) { return 0; }

    void each(FunctionRef<void(const NodePlace<S>&)> visit) const { each(0, visit); }

    void each(std::size_t axis, FunctionRef<void(const NodePlace<S>&)> visit) const {
        const std::size_t stride = stride_of(mesh_.axes(), axis);
        for (std::size_t node = 0; node < mesh_.size(); ++node) {
            visit({.node = node, .index = node / stride % mesh_.axes()[axis].size()});
        }
    }

    void each(const S* field, std::size_t axis,
              FunctionRef<void(const NodePlace<S>&, const FivePoints<S>&)> visit) const {
        const std::size_t stride = stride_of(mesh_.axes(), axis);
        const std::size_t nodes = mesh_.axes()[axis].size();
        each(axis, [&](const NodePlace<S>& at) {
            const S* line = field + at.node - at.index * stride;
            FivePoints<S> near{};
            for (std::size_t k = 0; k < near.size(); ++k) {
                const std::size_t turned = nodes + at.index + k - 2;
                const bool exists = mesh_.axes()[axis].is_periodic() || turned / nodes == 1;
                near[k] =
                    exists ? line[turned % nodes * stride] : std::numeric_limits<S>::quiet_NaN();
            }
            visit(at, near);
        });
    }

    void note(const NodePlace<S>& /*at*/, S value) {
        range_ = range_of_numbers(std::array{value}, range_);
    }

    interval take_range() { return std::exchange(range_, nothing<double>()); }

    interval range_of(const S* field) { return range_of_numbers(std::span(field, mesh_.size())); }

private:
    interval range_ = nothing<double>();
};

template <Floating S>
class LineLoops<S> {
public:
    using Columns = std::array<Column<S>, most_columns>;

    LineLoops(const Mesh& mesh, std::size_t axis, std::size_t /*fields*/, std::size_t columns,
              std::size_t /*threads*/)
        : layout_(LineLayout::of(mesh, axis)), lines_(mesh.size() / layout_.nodes),
          storage_(columns, std::vector<S>(Column<S>::storage(layout_.nodes))) {}

    void run(std::span<const S* const> inputs, std::span<S* const> outputs,
             FunctionRef<void(const Columns&, std::ptrdiff_t length)> work) {
        Columns columns;
        for (std::size_t k = 0; k < storage_.size(); ++k) {
            columns[k] = Column<S>(storage_[k].data());
        }
        for (std::size_t line = 0; line < lines_; ++line) {
            const auto node = [&](std::size_t i) {
                return layout_.start(line) + i * layout_.stride;
            };
            for (std::size_t k = 0; k < inputs.size(); ++k) {
                for (std::size_t i = 0; i < layout_.nodes && inputs[k] != nullptr; ++i) {
                    columns[k].from(i).set(0, inputs[k][node(i)]);
                }
            }
            work(columns, static_cast<std::ptrdiff_t>(layout_.nodes));
            for (std::size_t k = 0; k < outputs.size(); ++k) {
                for (std::size_t i = 0; i < layout_.nodes; ++i) {
                    outputs[k][node(i)] = columns[k].from(i)[0];
                }
            }
        }
    }

private:
    LineLayout layout_;
    std::size_t lines_;
    std::vector<std::vector<S>> storage_;
};

} // namespace hamlet::detail
