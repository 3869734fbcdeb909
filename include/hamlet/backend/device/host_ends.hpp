#pragma once

#include <hamlet/backend/device/ends.hpp>
#include <hamlet/operator/boundary/conditions.hpp>

// Boundary data may be any C++ function, and what it does is found by searches that branch. So such
// ends stay with the processor. The layers of φ beside the faces go there, and the ends' state
// comes back.
namespace hamlet::detail {

/// Copies layers of a field between the device and their places in the processor's copy.
template <Floating S>
class DeviceHalo final : public Halo<S> {
    using T = Traced<S>;

public:
    DeviceHalo(DeviceGrid<S>& grid, std::span<const AxisLines> lines) : grid_(grid), lines_(lines) {
        for (const AxisLines& along : lines) {
            for (std::size_t end = 0; end < 2 && !along.layout.periodic; ++end) {
                // Dirichlet data moves the clustered nodes too.
                for (std::size_t depth = 0;
                     depth <= std::max<std::size_t>(1, along.ends[end].clustered); ++depth) {
                    shell_.push_back({along.layout.axis, end, depth});
                }
            }
        }
    }

    void fetch_beside(const S* phi) override {
        if (const std::pair state{phi, grid_.arrays().at(phi).version};
            std::exchange(fetched_, state) != state) {
            fetch(phi, shell_);
        }
    }

    void fetch_inward(const S* phi, std::size_t axis, std::size_t end, std::size_t depth) override {
        fetch(phi, std::array{Layer{axis, end, depth}});
    }

    /// Sends what `fetch_beside` has fetched.
    void send_beside(S* phi) {
        each_entry(shell_, [&](S& entry, std::size_t node) { entry = phi[node]; });
        grid_.arrays().send(buffer_.data(), size_of(shell_) * sizeof(S));
        copy_on_device(phi, shell_, true);
        fetched_ = {phi, grid_.arrays().at(phi).version};
    }

private:
    struct Layer {
        std::size_t axis;
        std::size_t end;
        std::size_t depth;
    };

    void fetch(const S* phi, std::span<const Layer> layers) {
        if (layers.empty() || grid_.arrays().at(phi).is_fetched) {
            return;
        }
        buffer_.resize(size_of(shell_));
        copy_on_device(phi, layers, false);
        grid_.driver().read(grid_.arrays().at(buffer_.data()).address, 0, buffer_.data(),
                            size_of(layers) * sizeof(S));
        // NOLINTNEXTLINE(cppcoreguidelines-pro-type-const-cast): the processor's copy is a cache.
        each_entry(layers, [&](S entry, std::size_t node) { const_cast<S*>(phi)[node] = entry; });
    }

    [[nodiscard]] std::size_t size_of(std::span<const Layer> layers) const {
        std::size_t size = 0;
        for (const Layer& layer : layers) {
            size += lines_[layer.axis].layout.count;
        }
        return size;
    }

    void each_entry(std::span<const Layer> layers, const auto& visit) {
        buffer_.resize(size_of(shell_));
        S* entry = buffer_.data();
        for (const Layer& layer : layers) {
            const LineLayout& layout = lines_[layer.axis].layout;
            for (std::size_t line = 0; line < layout.count; ++line) {
                visit(*entry++, layout.from_end(layer.end, line, layer.depth));
            }
        }
    }

    void copy_on_device(const S* phi, std::span<const Layer> layers, bool into_phi) {
        std::size_t first = 0;
        for (const Layer& layer : layers) {
            const LineLayout& layout = lines_[layer.axis].layout;
            grid_.each_line("copy_layer", layout, [&](const TracedLine& line) {
                const auto field = NumberTraits<T>::whole(phi, "phi");
                const auto buffer = TracedArray<S>::field(buffer_.data(), buffer_.size(), "layers");
                const TracedIndex node = line.node(TracedIndex::given(
                    layer.end == 0 ? layer.depth : layout.nodes - 1 - layer.depth));
                const TracedIndex entry = TracedIndex::given(first) + line.number;
                into_phi ? field.set(node, buffer[entry]) : buffer.set(entry, field[node]);
            });
            first += layout.count;
        }
    }

    DeviceGrid<S>& grid_;
    std::span<const AxisLines> lines_;
    std::vector<Layer> shell_;
    BufferOf<S> buffer_;
    std::pair<const S*, std::size_t> fetched_{}; ///< The field and its version.
};

/// Runs boundary conditions on the processor, and sends the device what they find.
template <Floating S>
class HostEnds final : public BoundaryConditions<S> {
public:
    HostEnds(DeviceGrid<S>& grid, const BoundaryContext<S>& context,
             Owned<BoundaryConditions<S>> conditions)
        : grid_(grid), lines_(context.slope_lines),
          halo_(static_cast<DeviceHalo<S>&>(context.halo)), conditions_(std::move(conditions)) {}

    void survey(const S* phi, double time, double step, const Rates& assumed) override {
        conditions_->survey(phi, time, step, assumed);
    }

    void prepare(const S* phi, double time, double step, const Rates& allowed) override {
        conditions_->prepare(phi, time, step, allowed);
        for (const AxisLines& lines : lines_) {
            DeviceEnds<S>::send_inflow(grid_, lines);
        }
    }

    double close_slopes(const StageState<S>& state, const PerAxis<double>& linear_part) override {
        const double rise = conditions_->close_slopes(state, linear_part);
        for (const AxisLines& lines : lines_) {
            DeviceEnds<S>::send_data(grid_, lines, points());
        }
        return rise;
    }

    interval impose_values(S* phi, const StageTime& in_step) override {
        if (std::ranges::none_of(points(), &BoundaryPoint::takes_value)) {
            return nothing<double>();
        }
        halo_.fetch_beside(phi);
        const interval range = conditions_->impose_values(phi, in_step);
        halo_.send_beside(phi);
        return range;
    }

    [[nodiscard]] std::span<const BoundaryPoint> points() const override {
        return conditions_->points();
    }
    [[nodiscard]] bool lets_waves_in() const override { return conditions_->lets_waves_in(); }
    void transfer(Archive& archive) override { conditions_->transfer(archive); }

private:
    DeviceGrid<S>& grid_;
    std::span<const AxisLines> lines_;
    DeviceHalo<S>& halo_;
    Owned<BoundaryConditions<S>> conditions_;
};

} // namespace hamlet::detail
