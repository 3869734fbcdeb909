#pragma once

#include <hamlet/operator/parts.hpp>

namespace hamlet::detail {

/// Passes the rows of a grid to a sink, with the same p⁻ and p⁺ at every node.
template <Real T>
class ConstantSlopes {
    using S = Element<T>;

public:
    explicit ConstantSlopes(const GridDerivatives<T>& derivatives)
        : derivatives_(derivatives), sides_(2 * derivatives.mesh().dimension() * Rows::longest) {}

    void set(const PerAxis<interval>& box) {
        for (std::size_t k = 0; k < sides_.size() / Rows::longest; ++k) {
            std::fill_n(&sides_[k * Rows::longest], Rows::longest,
                        as<S>(k % 2 == 0 ? box[k / 2].lo : box[k / 2].hi));
        }
    }

    void operator()(const RowSink<T>& sink) const {
        if constexpr (OnDevice<T>) {
            sink([&](std::size_t axis) {
                return std::array{T::argument("least", sides_[2 * axis * Rows::longest]),
                                  T::argument("most", sides_[(2 * axis + 1) * Rows::longest])};
            });
        } else {
            parallel_for(derivatives_.rows().size(), derivatives_.threads(),
                         [&](std::size_t item, std::size_t thread) {
                             Row<S> row;
                             derivatives_.rows().find(item, row);
                             for (std::size_t axis = 0; axis < derivatives_.mesh().dimension();
                                  ++axis) {
                                 row.axis[axis].left = &sides_[2 * axis * Rows::longest];
                                 row.axis[axis].right = row.axis[axis].left + Rows::longest;
                             }
                             sink(row, thread);
                         });
        }
    }

private:
    const GridDerivatives<T>& derivatives_;
    BufferOf<S> sides_;
};

/// For an H of first order, a bound on the wave speed along each axis at each node. It holds for
/// every slope that occurs on the grid, and is NaN outside the domain.
template <Real T>
class SpeedField final : public Interface {
    using S = Element<T>;

public:
    HAMLET_SELDOM explicit SpeedField(OperatorParts<T>& parts)
        : update_(parts.update), loops_(parts.loops), slopes_(parts.derivatives),
          axes_(parts.plan.slopes), changes_(parts.h.time || parts.h.phi),
          is_linear_(parts.h.is_linear), rate_(parts.mesh.size()) {
        const Mesh& mesh = parts.mesh;
        for (std::size_t axis = 0; axis < mesh.dimension(); ++axis) {
            for (std::size_t k = 0; k < (parts.h.time ? 2 : 1) && axes_[axis]; ++k) {
                BufferOf<S>& field = storage_.emplace_back(mesh.size());
                std::fill_n(field.begin(), mesh.is_embedded() ? field.size() : 0,
                            std::numeric_limits<S>::quiet_NaN());
                (k == 0 ? speeds_ : later_)[axis] = field.data();
            }
        }
    }

    [[nodiscard]] const S* along(std::size_t axis) const { return speeds_[axis]; }
    [[nodiscard]] const interval& range(std::size_t axis) const { return ranges_[axis]; }

    /// Whether a speed anywhere falls to under half from one node to the next along its axis. φ can
    /// form a jump there.
    [[nodiscard]] bool has_walls() const { return has_walls_; }

    /// Finds the speeds for a step between two times. It does nothing if they would not change.
    void update(const S* phi, double time, double end) {
        const PerAxis<interval>& slopes = update_.bounds().slope;
        bool is_stale = changes_ || !std::exchange(is_made_, true);
        for (std::size_t axis = 0; axis < loops_.mesh().dimension() && !is_linear_; ++axis) {
            const interval wanted{-rounded_up_slope(-slopes[axis].lo),
                                  rounded_up_slope(slopes[axis].hi)};
            is_stale = is_stale || wanted.lo != box_[axis].lo || wanted.hi != box_[axis].hi;
            box_[axis] = wanted;
        }
        if (!is_stale) {
            return;
        }
        slopes_.set(box_);
        update_.find_speeds({phi, {}, time}, rate_.data(), speeds_, slopes_);
        if (storage_.size() > axes_.count()) {
            update_.find_speeds({phi, {}, end}, rate_.data(), later_, slopes_);
        }
        has_walls_ = false;
        for (std::size_t axis = 0; axis < loops_.mesh().dimension(); ++axis) {
            if (axes_[axis]) {
                survey(axis);
            }
        }
    }

    /// The rate -H(0) that each node would have if φ were flat there. It lasts until the next call.
    const S* rate_at_rest(const S* phi, double time) {
        slopes_.set({});
        update_.run({phi, {}, time}, rate_.data(), nullptr, slopes_);
        return rate_.data();
    }

private:
    /// Rounds a slope up, with a margin, to a power of √2, so that the box of slopes seldom
    /// changes. A negative slope gives 0, so the box always contains 0.
    static double rounded_up_slope(double slope) {
        return slope > 0 ? std::exp2(std::ceil(2 * std::log2(slope) + 0.3) / 2) : 0;
    }

    void survey(std::size_t axis) {
        S* speed = speeds_[axis];
        if (const S* later = later_[axis]) {
            loops_.each([&](const NodePlace<T>& at) {
                at.set(speed, math::greater(at[speed], at[later]));
            });
        }
        ranges_[axis] = loops_.range_of(speed);
        loops_.each(speed, axis, [&](const NodePlace<T>& at, const FivePoints<T>& near) {
            loops_.note(at, near[1] - T(2.0) * near[2]);
            loops_.note(at, near[3] - T(2.0) * near[2]);
        });
        has_walls_ = loops_.mesh().ranks().any(loops_.take_range().hi > 0) || has_walls_;
    }

    GridUpdate<T>& update_;
    NodeLoops<T>& loops_;
    ConstantSlopes<T> slopes_;
    AxisSet axes_;
    bool changes_; ///< Whether H depends on more than the place and the slopes.
    bool is_linear_;
    bool is_made_ = false;
    bool has_walls_ = false;
    BufferOf<S> rate_;
    std::vector<BufferOf<S>> storage_;
    PerAxis<S*> speeds_{};
    PerAxis<S*> later_{};
    PerAxis<interval> box_{};
    PerAxis<interval> ranges_{};
};

/// Returns an operator's `speeds`, which it creates on the first call.
template <Real T>
SpeedField<T>& speeds_of(OperatorParts<T>& parts) {
    if (!parts.speeds) {
        parts.speeds = Owned<SpeedField<T>>(new SpeedField<T>(parts));
    }
    return *parts.speeds;
}

} // namespace hamlet::detail
