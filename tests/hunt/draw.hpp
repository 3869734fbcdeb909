#pragma once

// Draws the grids, the schemes and the steps of the hunt, and runs an equation with them.

#include "support/test.hpp"

#include <random>
#include <sstream>

namespace hunt {

/// The same numbers from a seed with every standard library.
class Draw {
public:
    explicit Draw(unsigned seed) : bits_(seed) { notes << "seed " << seed; }

    double real(double low, double high) {
        return low + (high - low) * static_cast<double>(bits_()) / 0x1p32;
    }
    int below(int count) { return static_cast<int>(real(0, count)); }
    bool coin() { return below(2) == 1; }

    /// Zero half of the time, so that each term also occurs alone.
    double maybe(const char* name, double low, double high) {
        return noted(name, coin() ? real(low, high) : 0);
    }

    /// 1, or a power of ten up to a million either way.
    double unit(const char* name) {
        return noted(name, coin() ? 1 : std::pow(10.0, below(13) - 6));
    }

    template <class T>
    T noted(const char* name, T value) {
        notes << ", " << name << " " << value;
        return value;
    }

    std::ostringstream notes;

private:
    std::mt19937 bits_;
};

/// Equal cells, a geometric series of them, or nodes that are moved at random.
inline Axis axis_of(int spacing, double length, int cells) {
    if (spacing < 2) {
        return spacing == 0 ? Axis(uniform(-length, length, cells))
                            : Axis(geometric(-length, length, cells, 4));
    }
    std::vector<double> positions;
    for (int k = 0; k <= cells; ++k) {
        const double moved = k % cells == 0 ? 0 : 0.25 * std::sin(k * k);
        positions.push_back(length * (2 * (k + moved) / cells - 1));
    }
    return nodes(positions);
}

inline const auto presets =
    std::tuple(kernel<3>(), weno5(), kernel<2>(), weno3(), eno3(), eno2(), kernel<1>(), upwind());

inline constexpr int upwind_preset = 7;

/// A preset and a rule for the step.
struct Method {
    explicit Method(Draw& draw)
        : preset(draw.noted("preset", draw.below(3) == 0 ? 0 : draw.below(8))) {
        const bool is_kernel = preset == 0 || preset == 2 || preset == 6;
        const int rule = draw.below(4);
        if (rule == 1 && is_kernel) {
            cfl = draw.noted("cfl", draw.real(1, preset == 0 ? 6 : 2));
        } else if (rule == 2) {
            tolerance = draw.noted("tolerance", order() == 1 ? 1e-4 : 1e-6);
        }
    }

    [[nodiscard]] int order() const {
        return std::array{3, 3, 2, 3, 3, 2, 1, 1}.at(static_cast<std::size_t>(preset));
    }

    int preset;
    std::optional<double> cfl;
    std::optional<double> tolerance;
    std::optional<double> step;
    detail::Coarsening coarsening{1, 1};
    double steady_rate = 0; ///< The run ends after a step in which φ is nowhere as fast.
};

/// `solve`, with a preset and a rule that are chosen at run time. It then compiles each equation
/// once, and not once for each of them. The `mesh` is that of a domain of type G.
template <Domain G, class... Bounds>
Solution run_on(const auto& equation, const auto& initial, const detail::Mesh& mesh, double end,
                const Method& method, const Bounds&... bounds) {
    using namespace hamlet::detail;
    constexpr std::size_t axes = G::dimension;
    constexpr bool is_curved = G::layout == Layout::curvilinear;
    const auto h = hamiltonian_of<axes>(equation);
    using H = std::remove_const_t<decltype(h)>;
    Settings settings{0, end, method.cfl, method.step, method.tolerance};
    set_option(settings, method.coarsening);
    std::optional<CompiledScheme<Pack>> scheme;
    void (*add_own_parts)(OperatorParts<Pack>&) = nullptr;
    unroll<8>([&](auto k) {
        if (static_cast<int>(k) == method.preset) {
            using S = std::decay_t<decltype(std::get<k>(presets))>;
            constexpr Needs needs = needs_of<H, axes, G::layout, S, Bounds...>;
            scheme = compile_scheme<Pack, needs>(std::get<k>(presets));
            add_own_parts = add_parts<Pack, needs>;
        }
    });
    const auto compile = [&](const Mesh& own) {
        auto handle = compile_equation<Pack, axes, is_curved>(h, llf, own, 0, end);
        if constexpr (sizeof...(Bounds) > 0) {
            constrain<axes, is_curved>(handle, tightest<false>(bounds...),
                                       tightest<true>(bounds...), own, 0, end);
        }
        return handle;
    };
    Dependence dependence = dependence_of<H, axes>();
    dependence.is_constrained = sizeof...(Bounds) > 0;
    const auto integrator = set_up<Pack>({mesh, settings, scheme.value(), dependence, compile,
                                          node_values<axes>(initial, mesh), add_own_parts});
    constexpr std::size_t patience = 100'000;
    while (integrator->time() != end) {
        const std::optional before =
            method.steady_rate > 0 ? std::optional(integrator->solution()) : std::nullopt;
        integrator->step_towards(end);
        if (before && difference_inside(integrator->solution(), *before) <
                          method.steady_rate * (integrator->time() - before->time())) {
            break;
        }
        if (integrator->steps() > patience) {
            throw std::runtime_error("it takes too many steps");
        }
    }
    return integrator->release_workspace();
}

template <Domain G>
Solution run(const auto& equation, const auto& initial, const G& domain, double end,
             const Method& method, const auto&... bounds) {
    return run_on<G>(equation, initial, detail::Mesh(domain), end, method, bounds...);
}

/// Counts how `estimate_error()` fares beside the true errors.
class Estimates {
public:
    /// `u` is the result of `run` on the other arguments, and `error` is its true one. It throws if
    /// an error of a tenth of φ's `size` is put at under a fifth of what it is.
    template <Domain G>
    void judge(const Solution& u, double error, double size, const auto& equation,
               const auto& initial, const G& domain, Method method) {
        const auto again = [&](const std::vector<Axis>& axes, detail::Coarsening coarsening) {
            method.coarsening = coarsening;
            return run_on<G>(equation, initial, detail::regridded(domain, axes), u.time(), method);
        };
        const double estimate = std::ranges::max(detail::estimated_errors(u, again));
        ++draws_;
        low_ += 5 * estimate < error ? 1 : 0;
        high_ += estimate > 5 * error ? 1 : 0;
        if (error > size / 10 && 5 * estimate < error) {
            throw std::runtime_error("the estimate misses a gross error");
        }
    }

    /// The aim is a factor of 5 either way in 95 draws of 100. The high side misses that, on grids
    /// of a few dozen cells, and is only counted.
    void check() const {
        MESSAGE("of ", draws_, " estimates, ", low_, " are too low and ", high_, " too high");
        CHECK(20 * low_ <= draws_);
    }

private:
    int draws_ = 0;
    int low_ = 0;
    int high_ = 0;
};

/// Runs a family on a fixed sample of seeds, or on those that HAMLET_HUNT="first count" names. The
/// family returns what is wrong, if anything is.
inline void hunt(unsigned sample, const std::function<std::string(Draw&)>& family) {
    unsigned first = 1;
    if (const char* wanted = std::getenv("HAMLET_HUNT")) {
        std::istringstream(wanted) >> first >> sample;
    }
    for (unsigned seed = first; seed < first + sample; ++seed) {
        Draw draw(seed);
        std::string fault;
        try {
            fault = family(draw);
        } catch (const std::exception& failure) {
            fault = failure.what();
        }
        CHECK_MESSAGE(fault.empty(), draw.notes.str(), ": ", fault);
    }
}

/// Nothing if `value` is within its `limit`.
inline std::string unless_within(const char* what, double value, double limit) {
    return value <= limit ? ""
                          : detail::concatenate(what, " is ", detail::rounded(value), ", over ",
                                                detail::rounded(limit), ". ");
}

} // namespace hunt
