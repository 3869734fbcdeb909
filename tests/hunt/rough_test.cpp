// Kinks, jumping speeds and degenerate diffusion, against a monotone scheme that is written here.

#include "hunt/draw.hpp"

namespace {

/// φ_t + c(x) h(φ_x) + r φ = b(x) φ_xx + m max(φ - level, 0) φ_xx on a ring, with
/// h = a p + k p² + n |p| + s sin(w p).
struct Rough {
    Rough(hunt::Draw& draw, bool diffuses)
        : a(draw.maybe("a", -1, 1)), k(draw.maybe("k", -0.5, 0.5)), n(draw.maybe("n", -1, 1)),
          s(draw.maybe("s", -0.3, 0.3)), w(draw.real(1, 4)), r(draw.maybe("r", 0, 1)),
          slow(draw.noted(
              "slow", std::array{1.0, 0.3, 0.01, 0.0}.at(static_cast<std::size_t>(draw.below(4))))),
          b(diffuses ? draw.maybe("b", 0, 0.05) : 0), m(diffuses ? draw.maybe("m", 0, 0.3) : 0),
          shift(draw.real(-1, 1)), cap(draw.real(0.3, 1)) {}

    /// It jumps between nodes of every grid that is used.
    static constexpr double edge = 0.2501;

    [[nodiscard]] auto start() const {
        return min(abs(sin(pi * (x - shift) / 2)), cap) + abs(sin(pi * x)) / 5;
    }

    template <bool Diffuses>
    [[nodiscard]] auto equation() const {
        const auto waves =
            phi_t +
            where(abs(x) < edge, slow, 1) * (a * p + k * p * p + n * abs(p) + s * sin(w * p)) +
            r * phi;
        if constexpr (Diffuses) {
            return waves == (b * max(x, 0) * (1 - x) * 4 + m * max(phi - 0.5, 0)) * dxx(phi);
        } else {
            return waves;
        }
    }

    /// Euler's method, with the upwind form of each convex term and Lax-Friedrichs's of the sine.
    [[nodiscard]] Solution monotone(int cells, double end) const {
        const Solution first = sample(start(), ring(cells));
        std::vector<double> u(first.values().begin(), first.values().end());
        std::vector<double> next = u;
        const double h = 2.0 / cells;
        for (double time = 0; time < end;) {
            double fastest = 1e-3;
            for (std::size_t i = 0; i < u.size(); ++i) {
                const double place = first.nodes(0)[i];
                const double back = (u[i] - u[(i + u.size() - 1) % u.size()]) / h;
                const double ahead = (u[(i + 1) % u.size()] - u[i]) / h;
                const auto size = [&](double sense) {
                    return std::max({sense * back, -sense * ahead, 0.0});
                };
                const double c = std::abs(place) < edge ? slow : 1;
                const double diffusivity =
                    b * std::max(place, 0.0) * (1 - place) * 4 + m * std::max(u[i] - 0.5, 0.0);
                const double square = size(k > 0 ? 1 : -1);
                next[i] = diffusivity * (ahead - back) / h - r * u[i] -
                          c * (a * (a > 0 ? back : ahead) + k * square * square +
                               n * size(n > 0 ? 1 : -1) + s * std::sin(w * (back + ahead) / 2) -
                               std::abs(s) * w * (ahead - back) / 2);
                fastest = std::max(
                    fastest,
                    c * (std::abs(a) + 2 * std::abs(k) * square + std::abs(n) + std::abs(s) * w) /
                            h +
                        2 * diffusivity / (h * h) + 50 * r);
            }
            const double step = std::min(0.9 / fastest, end - time);
            std::ranges::transform(u, next, u.begin(),
                                   [=](double value, double rate) { return value + step * rate; });
            time = step == end - time ? end : time + step;
        }
        return {ring(cells), u};
    }

    double a, k, n, s, w, r, slow, b, m, shift, cap;
};

double mean_distance(const Solution& u, const Solution& fine) {
    double sum = 0;
    for (std::size_t node = 0; node < u.values().size(); ++node) {
        const auto nearest = static_cast<std::size_t>(
            std::lround((u.nodes(0)[node] + 1) / 2 * static_cast<double>(fine.values().size())));
        sum += std::abs(u.values()[node] - fine.values()[nearest % fine.values().size()]);
    }
    return sum / static_cast<double>(u.values().size());
}

/// No preset may be much further from the fine monotone solution than that scheme is on its own
/// grid, or on one whose cells are as wide as its kernel. A wrong weak solution is.
template <bool Diffuses>
std::string against_monotone(hunt::Draw& draw) {
    const hunt::Method method(draw);
    const Rough problem(draw, Diffuses);
    const double end = draw.noted("end", draw.real(0.1, 1));
    constexpr int cells = 160;
    const Solution fine = problem.monotone((Diffuses ? 3 : 10) * cells, end);
    const auto axis = hunt::axis_of(draw.noted("spacing", 2 * draw.below(2)), 1, cells);
    const Solution u = hunt::run(problem.equation<Diffuses>(), problem.start(),
                                 grid(axis.periodic()), end, method);
    const double widths = 1 + 2 * method.cfl.value_or(0.5);
    const double own = mean_distance(problem.monotone(static_cast<int>(cells / widths), end), fine);
    return hunt::unless_within("the mean error", mean_distance(u, fine), 2 * own + 2.0 / cells);
}

} // namespace

TEST_CASE("rough waves") {
    hunt::hunt(40, against_monotone<false>);
}

TEST_CASE("rough diffusion") {
    hunt::hunt(12, against_monotone<true>);
}
