#pragma once

#include <hamlet/engine/grid_update.hpp>

namespace hamlet::detail {

/// Shows the update the same two sides of each slope at every node.
template <Packed P>
class ConstantSlopes final : public Traversal<P> {
    using S = Element<P>;

public:
    explicit ConstantSlopes(const GridDerivatives<P>& derivatives)
        : derivatives_(derivatives), sides_(2 * derivatives.mesh().dimension() * Rows::longest) {}

    void set(const PerAxis<interval>& box) {
        for (std::size_t k = 0; k < sides_.size() / Rows::longest; ++k) {
            std::fill_n(side(k), Rows::longest, as<S>(k % 2 == 0 ? box[k / 2].lo : box[k / 2].hi));
        }
    }

    void visit_rows(const S* /*phi*/, const RowSink<P>& sink) override {
        parallel_for(derivatives_.rows().size(), derivatives_.threads(),
                     [&](std::size_t item, std::size_t thread) {
                         Row<S> row;
                         derivatives_.rows().find(item, row);
                         for (std::size_t axis = 0; axis < derivatives_.mesh().dimension();
                              ++axis) {
                             row.axis[axis].left = side(2 * axis);
                             row.axis[axis].right = side(2 * axis + 1);
                         }
                         sink(row, thread);
                     });
    }

private:
    S* side(std::size_t k) { return &sides_[k * Rows::longest]; }

    const GridDerivatives<P>& derivatives_;
    BufferOf<S> sides_;
};

/// For an H of first order, a bound on the speed along each axis at each node, whichever of the
/// grid's slopes may come there. It is NaN outside the domain.
template <Packed P>
class SpeedField final : public Interface {
    using S = Element<P>;

public:
    /// All that it is given must stay where it is.
    HAMLET_SELDOM SpeedField(const GridDerivatives<P>& derivatives, GridUpdate<P>& update,
                             RowUpdate<P>& equation, Packs<P>& packs, const Dependence& h)
        : update_(update), equation_(equation), packs_(packs), slopes_(derivatives),
          axes_(derivatives.plan().slopes), changes_(h.time || h.phi), is_linear_(h.is_linear),
          unused_(packs.mesh().size()) {
        const Mesh& mesh = packs.mesh();
        for (std::size_t axis = 0; axis < mesh.dimension(); ++axis) {
            for (std::size_t k = 0; k < (h.time ? 2 : 1) && axes_[axis]; ++k) {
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

    /// For a step between two times, in which φ has about these `slopes`. It does nothing if the
    /// result would be the same.
    void update(const S* phi, double time, double end, const PerAxis<interval>& slopes) {
        bool is_stale = changes_ || !std::exchange(is_made_, true);
        for (std::size_t axis = 0; axis < packs_.mesh().dimension() && !is_linear_; ++axis) {
            const interval wanted{-rung_above(-slopes[axis].lo), rung_above(slopes[axis].hi)};
            is_stale = is_stale || wanted.lo != box_[axis].lo || wanted.hi != box_[axis].hi;
            box_[axis] = wanted;
        }
        if (!is_stale) {
            return;
        }
        slopes_.set(box_);
        probe(phi, time, speeds_);
        if (storage_.size() > axes_.count()) {
            probe(phi, end, later_);
        }
        has_walls_ = false;
        for (std::size_t axis = 0; axis < packs_.mesh().dimension(); ++axis) {
            if (axes_[axis]) {
                survey(axis);
            }
        }
    }

    /// Adds `factor` times H where φ is flat to a field.
    void add_rest(const S* phi, double time, double factor, S* field) const {
        slopes_.set({});
        update_.advance(equation_, slopes_, {field, phi, field, {}, time, -factor, 0}, phi);
    }

private:
    /// A slope with room to grow, on a ladder so that it seldom changes. The box also holds 0.
    static double rung_above(double slope) {
        return slope > 0 ? std::exp2(std::ceil(2 * std::log2(slope) + 0.3) / 2) : 0;
    }

    void probe(const S* phi, double time, const PerAxis<S*>& speeds) {
        update_.probe(equation_, slopes_, {phi, phi, unused_.data(), {}, time, 0, 0}, speeds);
    }

    void survey(std::size_t axis) {
        S* speed = speeds_[axis];
        if (const S* later = later_[axis]) {
            packs_.each([&](const PackPlace<P>& at) {
                at.set(speed, math::greater(at[speed], at[later]));
            });
        }
        ranges_[axis] = packs_.range_of(speed);
        packs_.each(speed, axis, [&](const PackPlace<P>& at, const FivePoints<P>& near) {
            packs_.note(at, near[1] - P(2.0) * near[2]);
            packs_.note(at, near[3] - P(2.0) * near[2]);
        });
        has_walls_ = packs_.mesh().ranks().any(packs_.take_range().hi > 0) || has_walls_;
    }

    GridUpdate<P>& update_;
    RowUpdate<P>& equation_;
    Packs<P>& packs_;
    mutable ConstantSlopes<P> slopes_;
    AxisSet axes_;
    bool changes_; ///< Whether H depends on more than the place and the slopes.
    bool is_linear_;
    bool is_made_ = false;
    bool has_walls_ = false;
    BufferOf<S> unused_; ///< For the output of a probe.
    std::vector<BufferOf<S>> storage_;
    PerAxis<S*> speeds_{};
    PerAxis<S*> later_{};
    PerAxis<interval> box_{};
    PerAxis<interval> ranges_{};
};

} // namespace hamlet::detail
