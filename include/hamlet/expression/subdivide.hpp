#pragma once

#include <hamlet/expression/homogeneity.hpp>
#include <hamlet/expression/root_slope.hpp>
#include <hamlet/numeric/function_ref.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>

namespace hamlet::detail {

/// Branch and bound on max |e| over a box: the piece with the largest bound is halved until that
/// bound is close to a value that `e` really takes. If the search stops early, the result is still
/// an upper bound.
template <std::size_t D>
class Subdivision {
public:
    struct Piece {
        std::array<interval, D> range;
        double upper;
        std::size_t depth;

        friend bool operator<(const Piece& a, const Piece& b) {
            return a.upper < b.upper || (a.upper == b.upper && a.depth < b.depth);
        }
    };

    /// A type-erased expression, so that one compiled search serves all expressions.
    struct Target {
        FunctionRef<double(const Point<double, D>&)> value;
        FunctionRef<interval(const Box<double, D>&)> range;
        Leaves leaves;
        bool is_scale_free; ///< Whether it is constant along rays from the origin.
    };

    Subdivision(const Target& e, const Box<double, D>& box, Piece* storage)
        : e_(e), whole_(box), pieces_(storage) {}

    /// The piece that has the upper bound on |e|. The storage given to the constructor must hold
    /// `most_pieces`.
    [[gnu::noinline]] Piece highest_piece(std::size_t most_pieces) {
        sample_corners();
        push({whole_.slope, infinity, 0});
        Piece highest = subdivide(most_pieces);
        if (e_.is_scale_free && !(highest.upper <= 2 * attained_) && most_pieces > 2 * D) {
            highest.upper = bound_on_unit_cube(highest.upper, most_pieces);
        }
        return highest;
    }

private:
    /// Enclosures are loose near the origin, however small the pieces are. A function that is
    /// constant along rays takes the same values on the unit cube's faces, which keep away from it.
    /// Returns the lesser of `known` and the bound on those faces. If the box is only the origin,
    /// an infinite bound becomes 0.
    double bound_on_unit_cube(double known, std::size_t most_pieces) {
        Box<double, D> cube = whole_;
        for (std::size_t axis = 0; axis < D; ++axis) {
            cube.set(axis, {whole_.slope[axis].lo < 0 ? -1.0 : 0.0,
                            whole_.slope[axis].hi > 0 ? 1.0 : 0.0});
        }
        Subdivision faces(e_, cube, pieces_);
        for (std::size_t k = 0; k < 2 * D; ++k) {
            const double side = k % 2 == 0 ? cube.slope[k / 2].lo : cube.slope[k / 2].hi;
            if (varies(k / 2) && side != 0) {
                Piece face{cube.slope, infinity, 0};
                face.range[k / 2] = as_interval(side);
                faces.push(face);
            }
        }
        return faces.count_ == 0 ? finite_or_zero(known)
                                 : std::min(known, faces.subdivide(most_pieces).upper);
    }

    [[gnu::noinline]] Piece subdivide(std::size_t most_pieces) {
        constexpr double close_enough = 1.02;
        constexpr std::size_t deepest = 64 * D;
        for (std::size_t splits = count_; splits < most_pieces; ++splits) {
            const Piece top = pieces_[0];
            const std::size_t axis = axis_to_split(top);
            if (top.upper <= close_enough * attained_ || top.depth == deepest || axis == D) {
                break;
            }
            std::pop_heap(pieces_, pieces_ + count_--);
            Piece low{top.range, top.upper, top.depth + 1};
            Piece high = low;
            low.range[axis].hi = high.range[axis].lo = midpoint(top.range[axis]);
            for (const Piece& half : {low, high}) {
                if (!e_.is_scale_free || on_outer_face(half)) {
                    push(half);
                }
            }
        }
        return pieces_[0];
    }
    [[nodiscard]] bool varies(std::size_t axis) const {
        return (e_.leaves & leaf::slope(axis)) != 0;
    }

    void push(Piece piece) {
        Box<double, D> box = whole_;
        for (std::size_t axis = 0; axis < D; ++axis) {
            box.set(axis, piece.range[axis]);
        }
        sample(box.centre);
        piece.upper = std::min(piece.upper, magnitude(e_.range(box)));
        pieces_[count_++] = piece;
        std::push_heap(pieces_, pieces_ + count_);
    }

    bool sample(const Point<double, D>& at) {
        const double value = std::abs(e_.value(at));
        const bool better = value > attained_;
        attained_ = better ? value : attained_;
        return better;
    }

    /// Samples |e| from the centre towards the best corner, one axis at a time, since the maximum
    /// is most often at a corner.
    void sample_corners() {
        Point<double, D> best = whole_.centre;
        sample(best);
        for (std::size_t axis = 0; axis < D; ++axis) {
            for (const double end : {whole_.slope[axis].lo, whole_.slope[axis].hi}) {
                Point<double, D> trial = best;
                trial.slope[axis] = end;
                best = varies(axis) && sample(trial) ? trial : best;
            }
        }
    }

    /// The widest axis, or D if the piece is a point. The slopes may have different units, so the
    /// comparison alternates between absolute widths and widths relative to the whole box.
    [[nodiscard]] std::size_t axis_to_split(const Piece& piece) const {
        std::size_t choice = D;
        double widest = 0;
        for (std::size_t axis = 0; axis < D; ++axis) {
            const double unit = piece.depth % 2 == 0 ? 1 : width(whole_.slope[axis]);
            if (const double size = width(piece.range[axis]) / unit;
                varies(axis) && size > widest) {
                widest = size;
                choice = axis;
            }
        }
        return choice;
    }

    /// A function that is constant along rays from the origin takes all its values where the rays
    /// leave the box. Dropping the other pieces drops the singular point that norms have.
    [[nodiscard]] bool on_outer_face(const Piece& piece) const {
        for (std::size_t axis = 0; axis < D; ++axis) {
            const auto [lo, hi] = whole_.slope[axis];
            if (varies(axis) && ((lo < 0 && piece.range[axis].lo == lo) ||
                                 (hi > 0 && piece.range[axis].hi == hi))) {
                return true;
            }
        }
        return false;
    }

    Target e_;
    const Box<double, D>& whole_;
    Piece* pieces_; ///< A heap.
    std::size_t count_ = 0;
    double attained_ = 0;
};

/// The piece of the box over which the enclosure of |e| is highest, after a subdivision.
template <std::size_t MostPieces, Scalar E, std::size_t D>
[[gnu::noinline]] typename Subdivision<D>::Piece highest_piece(const E& e,
                                                               const Box<double, D>& box) {
    const auto value = [&](const Point<double, D>& at) { return evaluate(e, at); };
    const auto range = [&](const Box<double, D>& piece) { return enclose(e, piece); };
    const typename Subdivision<D>::Target target{value, range, E::leaves,
                                                 std::abs(homogeneity(e)) < 1e-12};
    using Storage = std::array<typename Subdivision<D>::Piece, MostPieces>;
    // A small search runs within a step, which must not allocate.
    if constexpr (MostPieces <= 64) {
        Storage storage;
        return Subdivision<D>(target, box, storage.data()).highest_piece(MostPieces);
    } else {
        return Subdivision<D>(target, box, std::make_unique_for_overwrite<Storage>()->data())
            .highest_piece(MostPieces);
    }
}

/// An upper bound on |e| over the box, within 2% of the maximum if `MostPieces` are enough.
template <std::size_t MostPieces, Scalar E, std::size_t D>
double largest_magnitude(const E& e, const Box<double, D>& box) {
    return highest_piece<MostPieces>(e, box).upper;
}

} // namespace hamlet::detail
