#pragma once

#include <hamlet/control/sets.hpp>
#include <hamlet/expression/subdivide.hpp>

#include <array>
#include <utility>

// The players of a game optimise over its `terms`: vec(f_1, ..., f_D, running cost). The cost
// includes Itô's term, ½ tr(σσᵀ ∇²φ). The terms contain no slope of φ, so the leaf `Slope<k>`
// stands for input k in them. The symbolic derivatives by slopes then serve for inputs too.
namespace hamlet::detail {

/// Whether a product in `E` joins a second derivative to one of these leaves.
template <Leaves Set, Expression E>
inline constexpr bool multiplies_hessian = false;

template <Leaves Set, class Op, Expression... Es>
inline constexpr bool multiplies_hessian<Set, Node<Op, Es...>> =
    (multiplies_hessian<Set, Es> || ...) ||
    (std::same_as<Op, Multiply> &&
     ((depends_on<Es>(Set) && !depends_on<Es>(leaf::second_derivatives)) || ...) &&
     (depends_on<Es>(leaf::second_derivatives) || ...));

/// Whether `E` may jump as one of these leaves changes.
template <Leaves Set, Expression E>
inline constexpr bool jumps_with = false;

template <Leaves Set, class Op, Expression... Es>
inline constexpr bool jumps_with<Set, Node<Op, Es...>> = (jumps_with<Set, Es> || ...) ||
                                                         (depends_on<Node<Op, Es...>>(Set) &&
                                                          (Op::kind == Kind::condition ||
                                                           NodeOf<Node<Op, Es...>, Sign, Atan2>));

/// f · ∇φ + cost
template <Vector Terms>
auto payoff(const Terms& terms) {
    constexpr std::size_t states = Terms::arity - 1;
    return dot(vec_of<states>([&](auto k) { return operand<k>(terms); }), Gradient{}) +
           operand<states>(terms);
}

/// The empty list of inputs, for a system that has no control or no disturbance.
struct Nobody {
    static constexpr std::size_t size = 0;
};

/// Chooses the inputs from number `First` on, so as to minimise `Sense` times the payoff. In its
/// members, `then(terms)` is the payoff once this player has chosen and any later one has replied.
template <class Set, std::size_t First, int Sense>
struct Player {
    using Choice = std::array<double, Set::size>;
    static constexpr Leaves inputs = leaf::slope(First + Set::size) - leaf::slope(First);

    Set set;

    /// Whether its inputs scale the noise, so that its choice depends on the second derivatives.
    template <Vector Terms>
    static constexpr bool steers_noise =
        multiplies_hessian<inputs, OperandType<Terms::arity - 1, Terms>>;

    /// The derivative of each term by its input K.
    template <std::size_t K>
    static auto rates_by(const Vector auto& terms) {
        return map_operands(
            terms, [](const auto& term) { return Differentiate<Slope<First + K>>::of(term); });
    }

    template <std::size_t K, Vector Terms>
    using RatesBy = decltype(rates_by<K>(std::declval<Terms>()));

    /// Whether its best inputs can be found. A search follows the payoff's slope, and so would miss
    /// a jump. If its inputs met a later player's, the best would lie on the kink of that player's
    /// reply, where the envelope theorem fails.
    template <Vector Terms>
    static constexpr bool can_choose() {
        bool can_search = AnyBox<Set> && !jumps_with<inputs, Terms>;
        if constexpr (AnyBox<Set>) {
            constexpr Leaves later = leaf::slopes & ~(leaf::slope(First + Set::size) - 1);
            unroll<Set::size>(
                [&](auto k) { can_search = can_search && !depends_on<RatesBy<k, Terms>>(later); });
        }
        return can_search || has_closed_form<Terms>();
    }

    /// Whether its set is finite, or the payoff is affine in its inputs but for constant multiples
    /// of their squares.
    template <Vector Terms>
    static constexpr bool has_closed_form() {
        bool can = true;
        if constexpr (!Enumerated<Set>) {
            unroll<Terms::arity * Set::size>([&](auto n) {
                constexpr std::size_t k = n / Terms::arity;
                constexpr bool is_cost = n % Terms::arity + 1 == Terms::arity;
                using Term = OperandType<n % Terms::arity, Terms>;
                using Rate = OperandType<n % Terms::arity, RatesBy<k, Terms>>;
                using SecondRate = Partial<Slope<First + k>, Rate>;
                // The earlier player's inputs are numbers by the time that this one chooses.
                constexpr Leaves others =
                    leaf::slopes & ~(leaf::slope(First) - 1) & ~leaf::slope(First + k);
                can = can && degree_in<ReadsLeaves<inputs>, Term>() <= (is_cost ? 2 : 1) &&
                      !depends_on<Rate>(others) && Constant<SecondRate>;
            });
        }
        return can;
    }

    /// The terms with `choice` substituted for this player's inputs.
    static auto with(const Vector auto& terms, const auto& choice) {
        return map_leaves<inputs>(terms, [&]<class Input>(Input /*leaf*/) {
            return as_expression(entry<axis_of<Input> - First>(choice));
        });
    }

    template <Vector Terms>
    [[nodiscard]] auto value(const Terms& terms, const auto& then) const {
        if constexpr (Set::size == 0) {
            return then(terms);
        } else if constexpr (Enumerated<Set>) {
            return best_of<0, Set::count>(terms, then);
        } else if constexpr (!has_closed_form<Terms>()) {
            return Integer<Sense>{} * minimised<0, Terms>(objective(terms, then));
        } else if constexpr (degree_in<ReadsLeaves<inputs>,
                                       OperandType<Terms::arity - 1, Terms>>() < 2) {
            return then(with(terms, centre_of(set))) + Integer<Sense>{} * set.least(gains(terms));
        } else {
            return then(with(terms, origin_of(set))) +
                   Integer<Sense>{} * set.least(Integer<Sense>{} * gains(terms), weights(terms));
        }
    }

    /// The best inputs at a state, a time and a gradient. Ties go to the centre of the set, or to
    /// the first point of a finite one.
    template <Vector Terms, std::size_t D>
    [[nodiscard]] Choice choice([[maybe_unused]] const Terms& terms,
                                [[maybe_unused]] const auto& then,
                                [[maybe_unused]] const Point<double, D>& at) const {
        Choice found{};
        if constexpr (Enumerated<Set>) {
            double least = infinity;
            found = set.points[0];
            for (const Choice& point : set.points) {
                const double outcome = Sense * evaluate(expand<D>(then(with(terms, point))), at);
                found = outcome < least ? point : found;
                least = std::min(least, outcome);
            }
        } else if constexpr (!has_closed_form<Terms>()) {
            const auto sides = set_at<D>(set, at).sides;
            const auto whole = objective(terms, then);
            PointWithInputs<double, D> chosen{at};
            unroll<Set::size>([&](auto depth) {
                constexpr std::size_t k = nesting<Terms>()[depth];
                const auto own =
                    terms_by_input<First + k, true>(minimised<depth + 1, Terms>(whole));
                found[k] = best_input<First + k>(expand<D>(own), sides[k], infinity, chosen);
                chosen.input[First + k] = found[k];
            });
        } else if constexpr (Set::size > 0) {
            const auto b = expand<D>(gains(terms));
            unroll<Set::size>([&](auto k) { found[k] = Sense * evaluate(operand<k>(b), at); });
            found = set_at<D>(set, at).best(found, weights(terms));
        }
        return found;
    }

private:
    /// What it minimises, as a function of its inputs.
    template <Vector Terms>
    static auto objective(const Terms& terms, const auto& then) {
        const auto variables = vec_of<Set::size>([](auto k) { return InputVariable<First + k>{}; });
        return expand<Terms::arity - 1>(Integer<Sense>{} * then(with(terms, variables)));
    }

    /// Its inputs, from the outermost minimum to the innermost. Those that enter at most as squares
    /// come last, since they need no search there.
    template <Vector Terms>
    static constexpr std::array<std::size_t, Set::size> nesting() {
        std::array<std::size_t, Set::size> order{};
        std::size_t outer = 0;
        std::size_t inner = Set::size;
        unroll<Set::size>([&](auto k) {
            int degree = 0;
            unroll<Terms::arity>([&](auto n) {
                using Reads = ReadsLeaves<leaf::slope(First + decltype(k)::value)>;
                degree = std::max(degree, degree_in<Reads, OperandType<n, Terms>>());
            });
            order[degree > 2 ? outer++ : --inner] = k;
        });
        return order;
    }

    /// The least of `e` over the inputs from `Depth` inward.
    template <std::size_t Depth, Vector Terms>
    [[nodiscard]] auto minimised(const Scalar auto& e) const {
        if constexpr (Depth == Set::size) {
            return e;
        } else {
            constexpr std::size_t k = nesting<Terms>()[Depth];
            return minimum_over<First + k>(minimised<Depth + 1, Terms>(e), entry<k>(set.low),
                                           entry<k>(set.high));
        }
    }
    template <std::size_t From, std::size_t Count>
    [[nodiscard]] auto best_of(const Vector auto& terms, const auto& then) const {
        if constexpr (Count == 1) {
            return then(with(terms, set.points[From]));
        } else {
            return fold(std::conditional_t<(Sense > 0), Min, Max>{},
                        best_of<From, Count / 2>(terms, then),
                        best_of<From + Count / 2, Count - Count / 2>(terms, then));
        }
    }

    /// The derivative of the payoff by each input, at the origin of the set.
    [[nodiscard]] auto gains(const Vector auto& terms) const {
        return vec_of<Set::size>(
            [&](auto k) { return payoff(with(rates_by<k>(terms), origin_of(set))); });
    }

    /// The weight of the square of each input in the running cost, times `Sense`.
    template <Vector Terms>
    static Choice weights(const Terms& terms) {
        Choice found{};
        unroll<Set::size>([&](auto k) {
            using By = Differentiate<Slope<First + k>>;
            // Adding 0 turns -0 into 0.
            found[k] = 0.5 * Sense * By::of(By::of(operand<Terms::arity - 1>(terms))).value + 0.0;
        });
        return found;
    }
};

} // namespace hamlet::detail
