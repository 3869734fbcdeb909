#pragma once

#include <hamlet/expression/evaluate.hpp>
#include <hamlet/numeric/interval_math.hpp>

// The diffusion matrix of H at a point. H acts as -Σ A_ij φ_ij, with A_ij = -∂H/∂φ_ij split equally
// between ij and ji.
namespace hamlet::detail {

/// Whether `E` jumps between branches as the solution changes.
template <Expression E>
inline constexpr bool has_switch = false;

template <class Op, Expression... Es>
inline constexpr bool has_switch<Node<Op, Es...>> = [] {
    using E = Node<Op, Es...>;
    if constexpr (NodeOf<E, Sign, Where> || MinimumNode<E>) {
        return depends_on<E>(leaf::solution);
    } else {
        return NodeOf<E, Add, Multiply, Divide> && (has_switch<Es> || ...);
    }
}();

/// Whether second derivatives enter `E` in other ways than by choosing its branch.
template <Expression E>
inline constexpr bool varies_with_hessian = depends_on<E>(second_order_leaves);

template <class Op, Expression... Es>
inline constexpr bool varies_with_hessian<Node<Op, Es...>> =
    Op::kind != Kind::condition && !std::same_as<Op, Sign> && (varies_with_hessian<Es> || ...);

/// The values of `e` on every branch that a step may take. A branch that varies with the second
/// derivatives counts only where it holds, since it may be unbounded elsewhere.
template <Scalar E, Real T, std::size_t D>
HAMLET_INLINE Interval<T> over_branches(const E& e, const Point<T, D>& at) {
    if constexpr (!has_switch<E>) {
        return as_interval(evaluate(e, at));
    } else if constexpr (MinimumNode<E>) {
        // The best input may jump to an end of its interval.
        Interval<T> range = as_interval(evaluate(e, at));
        PointWithInputs<T, D> inner = scope_of<E>(at);
        unroll<2>([&](auto k) HAMLET_INLINE_LAMBDA {
            const T end = inner.input[E::operation::input] = evaluate(operand<k + 1>(e), at);
            const auto there = over_branches(result_operand(e), inner);
            range = math::select(math::abs(end) < T(infinity), hull(range, there), range);
        });
        return range;
    } else if constexpr (NodeOf<E, Where> && varies_with_hessian<E>) {
        Interval<T> range = as_interval(evaluate(e, at));
        unroll<2>([&](auto k) HAMLET_INLINE_LAMBDA {
            if constexpr (!varies_with_hessian<OperandType<k + 1, E>>) {
                range = hull(range, over_branches(operand<k + 1>(e), at));
            }
        });
        return range;
    } else if constexpr (NodeOf<E, Sign>) {
        return {T(-1.0), T(1.0)};
    } else if constexpr (NodeOf<E, Where>) {
        const Interval<T> a = over_branches(operand<1>(e), at);
        const Interval<T> b = over_branches(operand<2>(e), at);
        if constexpr (depends_on<OperandType<0, E>>(leaf::solution)) {
            return hull(a, b);
        } else {
            const auto holds = evaluate(operand<0>(e), at);
            return {math::select(holds, a.lo, b.lo), math::select(holds, a.hi, b.hi)};
        }
    } else {
        return e.op.apply(over_branches(operand<0>(e), at), over_branches(operand<1>(e), at));
    }
}

/// Calls `visit(i, j)` for each mixed derivative in H, with i < j.
template <Scalar H, std::size_t D>
HAMLET_INLINE void each_mixed(const auto& visit) {
    unroll<depends_on<H>(leaf::mixed) ? D * D : 0>([&](auto k) HAMLET_INLINE_LAMBDA {
        if constexpr (k / D < k % D) {
            if constexpr (occurs_in<MixedDerivative<k / D, k % D>, H>) {
                visit(Index<k / D>{}, Index<k % D>{});
            }
        }
    });
}

/// The derivative of H with respect to mixed derivative number `Pair`, as `pair_of` counts them.
template <std::size_t Pair, std::size_t J = 1, Scalar H>
auto by_mixed(const H& h) {
    if constexpr (Pair < pairs_among(J + 1)) {
        return Differentiate<MixedDerivative<Pair - pairs_among(J), J>>::of(h);
    } else {
        return by_mixed<Pair, J + 1>(h);
    }
}

/// The derivatives of H by its terms of second order. `direction` is 1 if time runs forward and -1
/// if it runs backward.
template <Scalar H, std::size_t D>
class Diffusivity {
public:
    explicit Diffusivity(const H& h)
        : along_(h), mixed_(by_pairs(h, Pairs{})), by_curvature_(Differentiate<Curvature>::of(h)) {}

    /// The greatest A_ii on any branch.
    template <std::size_t Axis, Real T>
    [[nodiscard]] HAMLET_INLINE T along(Index<Axis> axis, const Point<T, D>& at,
                                        const T& direction) const {
        return most(along_[axis], at, direction);
    }

    /// The greatest -∂H/∂κ on any branch.
    template <Real T>
    [[nodiscard]] HAMLET_INLINE T of_curvature(const Point<T, D>& at, const T& direction) const {
        return finite_or_zero(most(by_curvature_, at, direction));
    }

    /// The b with which H acts as -b κ |∇φ|, and so diffuses φ along its level sets.
    template <Real T>
    [[nodiscard]] HAMLET_INLINE T stiffness(const Point<T, D>& at, const T& direction) const {
        T squares(0.0);
        unroll<D>([&](auto axis)
                      HAMLET_INLINE_LAMBDA { squares += at.slope[axis] * at.slope[axis]; });
        return finite_or_zero(-direction * evaluate(by_curvature_, at) / math::sqrt(squares));
    }

    /// The diagonal of a matrix that is no less than A: each A_ii times the sum of its row of
    /// correlations, by Gershgorin's theorem.
    template <Real T>
    [[nodiscard]] HAMLET_INLINE std::array<T, D> bounds(const Point<T, D>& at,
                                                        const T& direction) const {
        std::array<T, D> own;
        unroll<D>([&](auto axis) HAMLET_INLINE_LAMBDA {
            own[axis] = math::max(finite_or_zero(along(axis, at, direction)), T(0.0));
        });
        std::array<T, D> found = own;
        each_mixed<H, D>([&](auto i, auto j) HAMLET_INLINE_LAMBDA {
            const T cross = magnitude(over_branches(hana::at_c<pair_of(i, j)>(mixed_), at));
            const T ratio = T(0.5) * cross / math::sqrt(own[i] * own[j]);
            const T correlation = math::select(ratio < T(1.0), ratio, T(1.0));
            found[i] += correlation * own[i];
            found[j] += correlation * own[j];
        });
        return found;
    }

    /// The pivots of A's Cholesky factorisation. None is negative unless H diffuses backward in
    /// some direction.
    template <Real T>
    [[nodiscard]] HAMLET_INLINE std::array<T, D> pivots(const Point<T, D>& at,
                                                        const T& direction) const {
        // It keeps a correlation of exactly 1 from giving a negative pivot.
        constexpr double rounding = 1e-5;
        std::array<T, D> found;
        unroll<D>([&](auto axis) HAMLET_INLINE_LAMBDA {
            found[axis] = finite_or_zero(-direction * evaluate(along_[axis], at));
        });
        std::array<T, pairs_among(D)> off;
        off.fill(T(0.0));
        each_mixed<H, D>([&](auto i, auto j) HAMLET_INLINE_LAMBDA {
            off[pair_of(i, j)] = finite_or_zero(as<T>(-0.5 * (1 - rounding)) * direction *
                                                evaluate(hana::at_c<pair_of(i, j)>(mixed_), at));
        });
        for (std::size_t k = 0; k < D && depends_on<H>(leaf::mixed); ++k) {
            for (std::size_t i = k + 1; i < D; ++i) {
                const T entry = off[pair_of(k, i)];
                const T factor = finite_or_zero(
                    entry / math::max(math::abs(found[k]), as<T>(rounding) * math::abs(entry)));
                found[i] -= factor * entry;
                for (std::size_t j = i + 1; j < D; ++j) {
                    off[pair_of(i, j)] -= factor * off[pair_of(k, j)];
                }
            }
        }
        return found;
    }

private:
    using Pairs = std::make_index_sequence<depends_on<H>(leaf::mixed) ? pairs_among(D) : 0>;

    template <std::size_t... Pair>
    static auto by_pairs([[maybe_unused]] const H& h, std::index_sequence<Pair...> /*pairs*/) {
        return hana::make_basic_tuple(by_mixed<Pair>(h)...);
    }

    template <Scalar E, Real T>
    HAMLET_INLINE static T most(const E& partial, const Point<T, D>& at, const T& direction) {
        const T here = -direction * evaluate(partial, at);
        if constexpr (has_switch<E>) {
            const T greatest = (-direction * over_branches(partial, at)).hi;
            return math::select(greatest < T(infinity), greatest, here);
        } else {
            return here;
        }
    }

    PartialsBy<SecondDerivative, H, D> along_;
    decltype(by_pairs(std::declval<H>(), Pairs{})) mixed_;
    Partial<Curvature, H> by_curvature_;
};

} // namespace hamlet::detail
