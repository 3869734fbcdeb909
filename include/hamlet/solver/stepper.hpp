#pragma once

#include <hamlet/solver/checks.hpp>
#include <hamlet/solver/run.hpp>

#include <memory>
#include <new>
#include <span>
#include <utility>

namespace hamlet {

/// A solve that the caller drives. `stepper(...)` makes one.
template <detail::Scalar H, detail::AnyMethod M, Domain G>
class Stepper {
public:
    /// Not part of the interface.
    template <std::invocable Make>
    explicit Stepper(const Make& make) : run_(new detail::Run<H, M, G>(make())) {}

    /// Whether the final time is reached.
    [[nodiscard]] bool done() const { return time() == run_->settings().end; }

    /// Takes one step, unless `done()`. It allocates nothing. If it throws, the state is unchanged.
    void step() {
        if (!done()) {
            run_->step_towards(run_->settings().end);
        }
    }

    /// The same, but it does not pass `target`, which lies between `time()` and the final time.
    void step_towards(double target) {
        if (const double stop = checked("step_towards", target); stop != time()) {
            run_->step_towards(stop);
        }
    }

    /// Steps until exactly `target`.
    void advance_to(double target) {
        const double stop = checked("advance_to", target);
        while (run_->settings().direction() * (stop - time()) > 0) {
            run_->step_towards(stop);
        }
    }

    [[nodiscard]] double time() const { return run_->time(); }

    /// The number of accepted steps.
    [[nodiscard]] std::size_t steps() const { return run_->steps(); }

    /// The number of times that Ĥ was evaluated over the grid, in steps that were redone too.
    [[nodiscard]] std::size_t stages() const { return run_->stages(); }

    /// The present values, in C order, without a copy. The view lasts until the next step.
    [[nodiscard]] std::span<const detail::Element<G>> values() const { return run_->values(); }

    /// A copy of the present state.
    [[nodiscard]] Solution solution() const& {
        return {run_->domain(), {values().begin(), values().end()}, time(), steps()};
    }

    /// The same from a stepper that is done with. Its work arrays are freed before the copy is
    /// made.
    [[nodiscard]] Solution solution() && {
        run_->retire();
        return solution();
    }

    /// Not part of the interface.
    [[nodiscard]] detail::Run<H, M, G>& internals() { return *run_; }
    [[nodiscard]] const detail::Run<H, M, G>& internals() const { return *run_; }

private:
    [[nodiscard]] double checked(std::string_view call, double target) const {
        const double stop = run_->settings().snapped(target);
        const interval ahead = detail::between(time(), run_->settings().end);
        detail::sharing_failure(run_->domain(), [&] {
            if (!(stop >= ahead.lo && stop <= ahead.hi)) {
                detail::fail(call, "(", target, ") needs a time from the present, ", time(),
                             ", to the final time, ", run_->settings().end);
            }
            detail::require_same(run_->domain(), "the time to step towards", stop);
        });
        return stop;
    }

    /// Its parts point at each other, so it stays where it is when the stepper is moved.
    std::unique_ptr<detail::Run<H, M, G>> run_;
};

namespace detail {

template <class Data>
double start_of_data([[maybe_unused]] const Data& initial) {
    if constexpr (std::same_as<Data, Solution>) {
        return initial.time();
    } else {
        return 0;
    }
}

/// Throws unless all ranks have the same times and the same scheme, and gives them their threads.
template <AnyBlock G, class Option = Distributed>
void agree_on(const G& block, Settings& settings, const Recipe& recipe) {
    require_same(block, "the start time", settings.start);
    require_same(block, "the final time", settings.end);
    require_same(block, "the CFL number", settings.cfl);
    require_same(block, "the scheme's beta", recipe.beta);
    require_same(block, "the scheme's stages", static_cast<double>(recipe.stages.size()));
    settings.threads = Option::threads_on(block, settings.threads);
}

template <class E, class Data, Domain G, class... Options>
HAMLET_SELDOM auto run_on(const E& equation, Data& initial, const G& domain, double final_time,
                          const Options&... options) {
    using Stored = std::conditional_t<asks_for_single<Options...>, Single<G>, G>;
    Settings settings = settings_from(start_of_data(initial), final_time, options...);
    const auto h = hamiltonian_of<G::dimension>(equation);
    const auto method = method_of(scheme_among(options...));
    using Made =
        Run<std::remove_const_t<decltype(h)>, std::remove_const_t<decltype(method)>, Stored>;
    const auto& stored =
        static_cast<std::conditional_t<asks_for_single<Options...>, Stored, const G&>>(domain);
    const auto nodes = static_cast<double>(domain.box().size());
    const double bytes = Made::bytes_on(stored, method);
    constexpr const char* subject = AnyBlock<G> ? "a solve on a rank's block" : "a solve on a grid";
    std::size_t processes = 1;
    if constexpr (AnyBlock<G>) {
        agree_on(domain, settings, method.recipe);
        processes = domain.ranks().on_host();
    }
    need_memory(subject, nodes, "nodes", bytes / nodes, processes);
    require_fields(h, domain);
    check_ranks(domain);
    try {
        Limits<Stored> limits;
        if constexpr ((AnyBound<Options> || ...)) {
            const auto lower = tightest<false>(options...);
            const auto upper = tightest<true>(options...);
            if constexpr (check_axes<decltype(min(lower, upper)), G::dimension>()) {
                limits =
                    limits_of(expand_on(lower, domain), expand_on(upper, domain), stored, settings);
            }
        }
        return Made(h, initial, stored, method, settings, std::move(limits));
    } catch (const std::bad_alloc&) {
        refuse_size(bytes, subject, nodes, "nodes", processes);
    }
}

template <class E, class Data, Domain G, class... Options>
auto make_run(const E& equation, Data& initial, const G& domain, double final_time,
              const Options&... options) {
    if constexpr (is_distributed<Options...>) {
        const auto is_wanted = []<class T>(const T&) {
            return hana::bool_c<std::same_as<T, Distributed>>;
        };
        const Block<G> block =
            hana::find_if(hana::make_tuple(options...), is_wanted)->block_of(domain);
        return sharing_failure(
            block, [&] { return run_on(equation, initial, block, final_time, options...); });
    } else {
        return run_on(equation, initial, domain, final_time, options...);
    }
}

template <class H, class M, class G>
Stepper<H, M, G> stepper_type(const Run<H, M, G>& run);

template <class... Arguments>
auto make_stepper(Arguments&... arguments) {
    using Made = decltype(stepper_type(make_run(arguments...)));
    return Made([&] { return make_run(arguments...); });
}

/// Stands in for a `Stepper` after a static_assert, so that no second error follows.
struct Refused {
    [[nodiscard]] bool done() const;
    void step();
    void advance_to(double);
    [[nodiscard]] Solution solution() const;
};

} // namespace detail

/// Sets up `solve` with the same arguments, and takes no step.
template <detail::EquationLike E, class Data, Domain G, class... Options>
auto stepper(const E& equation, Data&& initial, const G& domain, double final_time,
             const Options&... options) {
    if constexpr (detail::check_unwatched<E, Data, G, Options...>()) {
        return detail::make_stepper(equation, initial, domain, final_time, options...);
    } else {
        return detail::Refused{};
    }
}

} // namespace hamlet
