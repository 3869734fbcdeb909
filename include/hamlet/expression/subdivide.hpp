#pragma once

#include <hamlet/expression/homogeneity.hpp>
#include <hamlet/expression/pieces.hpp>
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
template <Real T, std::size_t D>
class Subdivision {
    using I = NodeIndex<T>;

public:
    /// A type-erased expression, so that one compiled search serves all expressions.
    struct Target {
        FunctionRef<T(const Point<T, D>&)> value;
        FunctionRef<Interval<T>(const Box<T, D>&)> range;
        Leaves leaves;
        bool is_scale_free; ///< Whether it is constant along rays from the origin.
    };

    Subdivision(const Target& e, const Box<T, D>& box, const Pieces<T, D>& pieces)
        : e_(e), whole_(box), pieces_(pieces) {}

    /// The piece that has the upper bound on |e|. There must be room for `most_pieces`.
    [[gnu::noinline]] Piece<T, D> highest_piece(std::size_t most_pieces) {
        sample_corners();
        push({whole_.slope, T(infinity), 0, 0});
        Piece<T, D> highest = subdivide(most_pieces);
        if (e_.is_scale_free && most_pieces > 2 * D) {
            when(
                math::opposite(highest.upper <= 2 * found_.attained),
                [&] { highest.upper = bound_on_unit_cube(highest.upper, most_pieces); },
                highest.upper);
        }
        return highest;
    }

private:
    /// Enclosures are loose near the origin, however small the pieces are. A function that is
    /// constant along rays takes the same values on the unit cube's faces, which keep away from it.
    /// Returns the lesser of `known` and the bound on those faces. If the box is only the origin,
    /// an infinite bound becomes 0.
    T bound_on_unit_cube(const T& known, std::size_t most_pieces) {
        Box<T, D> cube = whole_;
        for (std::size_t axis = 0; axis < D; ++axis) {
            cube.set(axis, {math::masked(whole_.slope[axis].lo < 0, T(-1.0)),
                            math::masked(whole_.slope[axis].hi > 0, T(1.0))});
        }
        Subdivision faces(e_, cube, pieces_);
        const auto add_face = [&](I k) {
            Piece<T, D> face{cube.slope, T(infinity), 0, 0};
            Mask<T> exists(false);
            for (std::size_t axis = 0; axis < D; ++axis) {
                const Mask<T> is_across = k / 2 == static_cast<std::ptrdiff_t>(axis);
                const T side = pick(k % 2 == 0, cube.slope[axis].lo, cube.slope[axis].hi);
                face.range[axis] = math::select(is_across, as_interval(side), face.range[axis]);
                exists = exists || (is_across && varies(axis) && side != 0);
            }
            when(
                exists, [&] { faces.push(face); }, faces.found_);
        };
        each_index<T>(0, 2 * D, add_face, faces.found_);
        T bound = finite_or_zero(known);
        when(
            faces.found_.count > 0,
            [&] { bound = math::min(known, faces.subdivide(most_pieces).upper); }, bound);
        return bound;
    }

    [[gnu::noinline]] Piece<T, D> subdivide(std::size_t most_pieces) {
        constexpr double close_enough = 1.02;
        constexpr double deepest = 64 * D;
        const I most_splits = static_cast<std::ptrdiff_t>(most_pieces) - found_.count;
        Piece<T, D> top;
        I across = 0;
        Mask<T> goes_on(false);
        const auto take_top = [&]() HAMLET_INLINE_LAMBDA {
            top = pieces_.take_highest(found_.count);
            found_.count -= 1;
            across = axis_to_split(top);
            goes_on = !(top.upper <= close_enough * found_.attained || top.depth == deepest ||
                        across == static_cast<std::ptrdiff_t>(D));
        };
        const auto add_half = [&](I number) HAMLET_INLINE_LAMBDA {
            Piece<T, D> half{top.range, top.upper, top.depth + 1, 0};
            for (std::size_t axis = 0; axis < D; ++axis) {
                const Mask<T> is_cut = across == static_cast<std::ptrdiff_t>(axis);
                auto& [lo, hi] = half.range[axis];
                lo = pick(is_cut && number == 1, midpoint(top.range[axis]), lo);
                hi = pick(is_cut && number == 0, midpoint(top.range[axis]), hi);
            }
            when(
                !e_.is_scale_free || on_outer_face(half), [&] { push(half); }, found_);
        };
        const auto split = [&]() HAMLET_INLINE_LAMBDA {
            each_index<T>(0, 2, add_half, found_);
            take_top();
        };
        take_top();
        repeat_while<T>(goes_on, most_splits, split, top, across, found_);
        return top;
    }

    [[nodiscard]] bool varies(std::size_t axis) const {
        return (e_.leaves & leaf::slope(axis)) != 0;
    }

    HAMLET_INLINE void push(Piece<T, D> piece) {
        Box<T, D> box = whole_;
        for (std::size_t axis = 0; axis < D; ++axis) {
            box.set(axis, piece.range[axis]);
        }
        sample(box.centre);
        piece.upper = math::min(piece.upper, magnitude(e_.range(box)));
        piece.number = found_.pushed += 1;
        pieces_.add(piece, found_.count);
        found_.count += 1;
    }

    Mask<T> sample(const Point<T, D>& at) {
        const T value = math::abs(e_.value(at));
        const Mask<T> better = value > found_.attained;
        found_.attained = pick(better, value, found_.attained);
        return better;
    }

    /// Samples |e| from the centre towards the best corner, one axis at a time, since the maximum
    /// is most often at a corner.
    void sample_corners() {
        Point<T, D> best = whole_.centre;
        sample(best);
        for (std::size_t axis = 0; axis < D; ++axis) {
            for (std::size_t end = 0; end < 2 && varies(axis); ++end) {
                Point<T, D> trial = best;
                trial.slope[axis] = end == 0 ? whole_.slope[axis].lo : whole_.slope[axis].hi;
                best.slope[axis] = pick(sample(trial), trial.slope[axis], best.slope[axis]);
            }
        }
    }

    /// The widest axis, or D if the piece is a point. The slopes may have different units, so the
    /// comparison alternates between absolute widths and widths relative to the whole box.
    [[nodiscard]] I axis_to_split(const Piece<T, D>& piece) const {
        const Mask<T> is_even = 2 * math::floor(piece.depth / 2) == piece.depth;
        I choice = D;
        T widest(0.0);
        for (std::size_t axis = 0; axis < D; ++axis) {
            const T size =
                width(piece.range[axis]) / pick(is_even, T(1.0), width(whole_.slope[axis]));
            const Mask<T> is_wider = varies(axis) && size > widest;
            widest = pick(is_wider, size, widest);
            choice = pick(is_wider, I(static_cast<std::ptrdiff_t>(axis)), choice);
        }
        return choice;
    }

    /// A function that is constant along rays from the origin takes all its values where the rays
    /// leave the box. Dropping the other pieces drops the singular point that norms have.
    [[nodiscard]] Mask<T> on_outer_face(const Piece<T, D>& piece) const {
        Mask<T> touches(false);
        for (std::size_t axis = 0; axis < D; ++axis) {
            const auto [lo, hi] = whole_.slope[axis];
            touches = touches || (varies(axis) && ((lo < 0 && piece.range[axis].lo == lo) ||
                                                   (hi > 0 && piece.range[axis].hi == hi)));
        }
        return touches;
    }

    struct Progress {
        T attained = 0; ///< The greatest |e| at a point.
        T pushed = 0;
        I count = 0; ///< The pieces that are kept.
    };

    Target e_;
    const Box<T, D>& whole_;
    Pieces<T, D> pieces_;
    Progress found_;
};

/// The piece of the box over which the enclosure of |e| is highest, after a subdivision.
template <std::size_t MostPieces, Scalar E, Real T, std::size_t D>
[[gnu::noinline]] Piece<T, D> highest_piece(const E& e, const Box<T, D>& box) {
    const auto value = [&](const Point<T, D>& at) { return evaluate(e, at); };
    const auto range = [&](const Box<T, D>& piece) { return enclose(e, piece); };
    const typename Subdivision<T, D>::Target target{value, range, E::leaves,
                                                    std::abs(homogeneity(e)) < 1e-12};
    const auto search = [&](const Pieces<T, D>& pieces) {
        return Subdivision<T, D>(target, box, pieces).highest_piece(MostPieces);
    };
    using Storage = std::array<Piece<T, D>, MostPieces>;
    if constexpr (OnDevice<T>) {
        return search(Pieces<T, D>(MostPieces));
    } else if constexpr (MostPieces <= 64) {
        Storage storage; // A small search runs within a step, which must not allocate.
        return search(Pieces<T, D>(storage.data()));
    } else {
        return search(Pieces<T, D>(std::make_unique_for_overwrite<Storage>()->data()));
    }
}

/// An upper bound on |e| over the box, within 2% of the maximum if `MostPieces` are enough.
template <std::size_t MostPieces, Scalar E, Real T, std::size_t D>
T largest_magnitude(const E& e, const Box<T, D>& box) {
    return highest_piece<MostPieces>(e, box).upper;
}

} // namespace hamlet::detail
