#pragma once

#include <hamlet/engine/band/box_derivatives.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

namespace hamlet::detail {

/// Advances only the tiles in which |φ| is under the band's half-width w. All other nodes hold ±w,
/// in every array of the stepper. Which tiles those are follows from φ alone.
///
/// Each stage adds the term λ S(φ) (1 - |∇φ|) to φ_t, from the slopes that H has just used. It
/// draws φ to the distance at the speed λ, outwards from the front. S rises from 0 in proportion to
/// φ, so the term leaves the zero level where it is, and is smooth there.
template <Packed P, std::size_t D>
class NarrowBand final : public Band<P> {
    using S = Element<P>;

public:
    HAMLET_SELDOM explicit NarrowBand(const BandContext<P>& context)
        : grid_(context.derivatives), constraint_(context.constraint), tiles_(grid_.mesh()),
          storage_(grid_.threads() * BoxDerivatives<P>::storage), notes_(tiles_.size()),
          curvature_(grid_.plan().band_has_curvature ? grid_.mesh().size() : 0) {
        for (std::size_t axis = 0; axis < D; ++axis) {
            const double spacing = mean_spacing(grid_.mesh().axes()[axis]);
            per_cell_[3 - D + axis] = 1 / spacing;
            cell_ = std::max(cell_, spacing);
        }
        width_ = as<S>(grid_.plan().band_cells * cell_);
        room_ = (1 - band_share) * std::min(grid_.scheme().parameters.most_cfl, most_band_cfl) /
                length(per_cell_);
    }

    [[nodiscard]] const S* curvature() const override { return curvature_.data(); }
    [[nodiscard]] double half_width() const override { return width_; }

    void visit_rows(const S* phi, const RowSink<P>& sink) override {
        const Stage<S>& stage = sink.inputs.stage;
        const bool is_constrained = constraint_ != nullptr && stage.constrained_at;
        each_box(phi, [&](const NodeBox& box, const BoxDerivatives<P>& slopes, std::size_t thread) {
            Extremes<P> met;
            met.clear(D);
            tiles_.each_row(box, [&](std::size_t node, std::size_t i, std::size_t j) {
                if (!curvature_.empty()) {
                    slopes.template find_curvature<D>(i, j, per_cell_, &curvature_[node]);
                }
                sink.update.advance(sink.inputs, slopes.row(node, i, j), met);
            });
            const P reach = as<P>(stage.step * pull_speed(met));
            tiles_.each_row(box, [&](std::size_t node, std::size_t i, std::size_t j) {
                each_pack(
                    slopes, node, i, j, phi,
                    [&](std::size_t at, std::size_t count, const Upwind& own) HAMLET_INLINE_LAMBDA {
                        put(stage.output + at,
                            clipped(xsimd::fma(reach, own.pull, load(stage.output + at, count))),
                            count);
                    });
                if (is_constrained) {
                    constraint_->apply(stage.output, slopes.row(node, i, j), met);
                    for (S& value : std::span(stage.output + node, box.count[2])) {
                        value = std::clamp(value, -width_, width_);
                    }
                }
            });
            sink.met[thread].merge(met, D, std::identity());
        });
    }

    void set_step(double step) override { most_pull_ = room_ / step; }

    void begin(S* phi, std::span<S* const> others, bool is_distance) override {
        const std::size_t size = grid_.mesh().size();
        if (is_distance) {
            for (std::size_t tile = 0; tile < tiles_.size(); ++tile) {
                tiles_.want(tile);
            }
            tiles_.renew([](const NodeBox& /*box*/) {});
        } else {
            normalise(phi, others[0]);
        }
        follow(phi, {});
        if (!is_distance) {
            std::copy_n(phi, size, others[0]);
            settle(phi, others[0]);
        }
        for (S* other : others.subspan(is_distance ? 0 : 1)) {
            std::copy_n(phi, size, other);
        }
    }

    void follow(const S* phi, std::span<S* const> others) override {
        const std::span<const std::size_t> members = tiles_.members();
        parallel_for(members.size(), grid_.threads(), [&](std::size_t k, std::size_t /*thread*/) {
            notes_[k] = wants_of(phi, tiles_.box_of(members[k]));
        });
        for (std::size_t k = 0; k < members.size(); ++k) {
            if (notes_[k] != 0) {
                tiles_.want(members[k]);
            }
            for (std::size_t face = 6 - 2 * D; face < 6; ++face) {
                if ((notes_[k] >> face & 1U) != 0) {
                    tiles_.want(tiles_.beside(members[k], face / 2, face % 2));
                }
            }
        }
        tiles_.renew([&](const NodeBox& box) {
            for (S* other : others) {
                copy(box, phi, other);
            }
        });
    }

private:
    struct Upwind {
        P phi;
        P slope; ///< |∇φ| by Godunov's rule, from the side of the front.
        P pull;  ///< S(φ) (1 - |∇φ|)
    };

    void each_box(const S* phi, const auto& visit) { each_box(phi, {width_, cell_}, visit); }

    void each_box(const S* phi, const BandSize& size, const auto& visit) {
        parallel_for(tiles_.boxes().size(), grid_.threads(),
                     [&](std::size_t item, std::size_t thread) {
                         const NodeBox& box = tiles_.boxes()[item];
                         visit(box,
                               BoxDerivatives<P>(grid_, phi, tiles_.nodes(), box, size,
                                                 &storage_[thread * BoxDerivatives<P>::storage]),
                               thread);
                     });
    }

    /// Calls `visit(node, count, upwind)` along a row.
    HAMLET_INLINE void each_pack(const BoxDerivatives<P>& slopes, std::size_t node, std::size_t i,
                                 std::size_t j, const S* phi, const auto& visit) const {
        const Row<S> row = slopes.row(node, i, j);
        const P per_ramp = as<P>(1 / (ramp * cell_));
        for (std::size_t k = 0; k < row.count; k += P::size) {
            const P value = load(phi + node + k, row.count - k);
            const P sign = xsimd::copysign(P(1.0), value);
            P squares(0.0);
            unroll<D>([&](auto a) HAMLET_INLINE_LAMBDA {
                const P from_left = sign * load(row.axis[a].left + k);
                const P from_right = negated(sign * load(row.axis[a].right + k));
                const P steeper = xsimd::max(xsimd::max(from_left, from_right), P(0.0));
                squares = xsimd::fma(steeper, steeper, squares);
            });
            const P slope = xsimd::sqrt(squares);
            // A steep slope pulls no harder than a flat one does, so the term never changes a sign.
            const P lack = xsimd::max(P(1.0) - slope, P(-1.0));
            visit(node + k, row.count - k,
                  Upwind{value, slope, xsimd::clip(value * per_ramp, P(-1.0), P(1.0)) * lack});
        }
    }

    /// NaN stays.
    [[nodiscard]] HAMLET_INLINE P clipped(const P& value) const {
        return xsimd::select(xsimd::abs(value) > P(width_), xsimd::copysign(P(width_), value),
                             value);
    }

    /// λ on a box. It outruns the front where it can, and where nothing moves, nothing changes.
    [[nodiscard]] double pull_speed(const Extremes<P>& met) const {
        const auto greatest = [](const P& lanes) {
            return static_cast<double>(std::ranges::max(unpack(lanes)));
        };
        // Under curvature, a front counts as no slower than a circle of ten cells in radius.
        double fastest = greatest(met.stiffness.hi) / (10 * cell_);
        for (std::size_t axis = 0; axis < D; ++axis) {
            fastest += greatest(met.axis[axis].speed);
        }
        return std::min(2 * fastest, most_pull_);
    }

    /// The bit 2 axis + end for each face past which the band goes on, and bit 6 if the tile is in
    /// it.
    [[nodiscard]] std::uint8_t wants_of(const S* phi, const NodeBox& box) const {
        const S near = width_ - as<S>(cell_ / 2);
        unsigned wants = 0;
        tiles_.each_row(box, [&](std::size_t node, std::size_t i, std::size_t j) {
            const std::size_t last = box.count[2] - 1;
            S least = width_;
            for (std::size_t k = 0; k <= last; ++k) {
                least = std::min(least, std::abs(phi[node + k]));
            }
            const unsigned faces = (i == 0 ? 1U : 0U) | (i + 1 == box.count[0] ? 2U : 0U) |
                                   (j == 0 ? 4U : 0U) | (j + 1 == box.count[1] ? 8U : 0U);
            wants |= (least < width_ ? 64U : 0U) | (least < near ? faces : 0U) |
                     (std::abs(phi[node]) < near ? 16U : 0U) |
                     (std::abs(phi[node + last]) < near ? 32U : 0U);
        });
        return static_cast<std::uint8_t>(wants);
    }

    void copy(const NodeBox& box, const S* from, S* to) const {
        tiles_.each_row(box, [&](std::size_t node, std::size_t /*i*/, std::size_t /*j*/) {
            std::copy_n(from + node, box.count[2], to + node);
        });
    }

    /// Makes members of the tiles within the half-width of a change of sign.
    HAMLET_SELDOM void find_front(const S* phi) {
        parallel_for(tiles_.size(), grid_.threads(), [&](std::size_t tile, std::size_t /*thread*/) {
            const NodeBox box = tiles_.box_of(tile);
            unsigned signs = 0;
            tiles_.each_row(box, [&](std::size_t node, std::size_t /*i*/, std::size_t /*j*/) {
                for (const S value : std::span(phi + node, box.count[2])) {
                    signs |= (value <= 0 ? 1U : 0U) | (value >= 0 ? 2U : 0U);
                }
            });
            notes_[tile] = static_cast<std::uint8_t>(signs);
        });
        for (std::size_t tile = 0; tile < tiles_.size(); ++tile) {
            for (std::size_t face = 6 - 2 * D; face < 6; ++face) {
                const unsigned other = notes_[tiles_.beside(tile, face / 2, face % 2)];
                if (notes_[tile] == 3 || (notes_[tile] ^ other) == 3) {
                    tiles_.want(tile);
                }
            }
        }
        tiles_.renew([](const NodeBox& /*box*/) {});
        for (std::size_t axis = 3 - D; axis < 3; ++axis) {
            const double cells =
                std::min(width_ * per_cell_[axis], static_cast<double>(tiles_.nodes()[axis]));
            for (std::size_t covered = 0; static_cast<double>(covered) < cells;
                 covered += TileSet::side) {
                for (const std::size_t tile : tiles_.members()) {
                    for (const std::size_t wanted :
                         {tile, tiles_.beside(tile, axis, 0), tiles_.beside(tile, axis, 1)}) {
                        tiles_.want(wanted);
                    }
                }
                tiles_.renew([](const NodeBox& /*box*/) {});
            }
        }
    }

    /// φ / |∇φ| is the distance to first order, and has the same zero level. At a jump WENO sees no
    /// slope, so half the rise to the lowest neighbour stands in for it.
    void normalise(S* phi, S* spare) {
        find_front(phi);
        // φ is no distance yet, so every line is continued straight.
        each_box(phi, {infinity, infinity},
                 [&](const NodeBox& box, const BoxDerivatives<P>& slopes, std::size_t /*thread*/) {
                     tiles_.each_row(box, [&](std::size_t node, std::size_t i, std::size_t j) {
                         each_pack(
                             slopes, node, i, j, phi,
                             [&](std::size_t at, std::size_t count, const Upwind& own) {
                                 const P slope = xsimd::max(
                                     own.slope,
                                     P(0.5) * slopes.steepest_fall(i, j, at - node, per_cell_));
                                 put(spare + at,
                                     clipped(math::number_or(own.phi / xsimd::abs(slope), P(0.0))),
                                     count);
                             });
                     });
                 });
        std::transform(phi, phi + grid_.mesh().size(), phi,
                       [&](S value) { return std::copysign(width_, value); });
        for (const NodeBox& box : tiles_.boxes()) {
            copy(box, spare, phi);
        }
    }

    /// Runs the pull alone, in Euler steps, until φ is a distance or the pull has crossed the band
    /// three times. Both arrays hold φ before and after.
    void settle(S* phi, S* spare) {
        constexpr double close_enough = 0.02; // Of the slope.
        const double reach = 0.5 / length(per_cell_);
        grid_.scale_alike(width_);
        std::atomic<bool> is_off = true;
        for (std::size_t round = 0;
             static_cast<double>(round) * reach < 3 * width_ && is_off.exchange(false); ++round) {
            each_box(phi, [&](const NodeBox& box, const BoxDerivatives<P>& slopes,
                              std::size_t /*thread*/) {
                P most(0.0);
                tiles_.each_row(box, [&](std::size_t node, std::size_t i, std::size_t j) {
                    each_pack(slopes, node, i, j, phi,
                              [&](std::size_t at, std::size_t count,
                                  const Upwind& own) HAMLET_INLINE_LAMBDA {
                                  put(spare + at,
                                      clipped(xsimd::fma(as<P>(reach), own.pull, own.phi)), count);
                                  const P change = xsimd::abs(load(spare + at, count) - own.phi);
                                  most =
                                      xsimd::max(most, xsimd::select(xsimd::abs(own.phi) <
                                                                         as<P>(width_ - 2 * cell_),
                                                                     change, P(0.0)));
                              });
                });
                if (xsimd::any(most > as<P>(close_enough * reach))) {
                    is_off = true;
                }
            });
            for (const NodeBox& box : tiles_.boxes()) {
                copy(box, spare, phi);
            }
            follow(phi, {});
        }
    }

    static constexpr double ramp = 3; ///< The cells over which S rises to 1.

    GridDerivatives<P>& grid_;
    RowConstraint<P>* constraint_;
    TileSet tiles_;
    BufferOf<S> storage_;
    std::vector<std::uint8_t> notes_; ///< What a pass over tiles has found on each.
    BufferOf<S> curvature_;
    std::array<double, 3> per_cell_{};
    double cell_ = 0; ///< The widest.
    S width_ = 0;
    double room_ = 0; ///< How far the pull may go in a step, beside the waves of H.
    double most_pull_ = 0;
};

template <Packed P, std::size_t D>
Owned<Band<P>> make_narrow_band(const BandContext<P>& context) {
    return Owned<Band<P>>(new NarrowBand<P, D>(context));
}

} // namespace hamlet::detail
