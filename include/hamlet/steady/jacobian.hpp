#pragma once

#include <hamlet/steady/discretisation.hpp>
#include <hamlet/steady/sparse_system.hpp>

namespace hamlet::detail {

/// The rows of Newton's method: the scheme at a node, and its derivatives by the values around.
/// Slopes are Godunov's, and second derivatives are central.
class Jacobian {
public:
    /// `guess` gives the slope at an end where the equation leaves it free.
    Jacobian(Discretisation& on, std::span<const double> guess)
        : on_(on), terrain_(on.terrain), has_(on.f->dependence), guess_(guess) {}

    /// The least and the greatest ∂F/∂φ since this was last reset.
    interval discounts = nothing<double>();

    /// Freezes what makes the slopes second order at the present values.
    void sharpen() {
        const std::size_t axes = terrain_.dimension();
        sharpening_.resize(terrain_.size() * 2 * axes);
        for (std::size_t node = 0; node < terrain_.size(); ++node) {
            if (terrain_.is_free(node)) {
                const Indices index = terrain_.indices(node);
                const auto more =
                    sharpening(terrain_, star_at(terrain_, node, index, on_.values, infinity),
                               index, on_.values[node], on_.values, infinity);
                for (std::size_t way = 0; way < 2 * axes; ++way) {
                    sharpening_[node * 2 * axes + way] = more[way % 2][way / 2];
                }
            }
        }
    }

    void blunt() { sharpening_.clear(); }

    /// Adds the entries of a free node's row to `system`, and gives its value and its diagonal.
    std::array<double, 2> add_row(std::size_t node, SparseSystem& system) {
        const Indices index = terrain_.indices(node);
        Star star = star_at(terrain_, node, index, on_.values, infinity);
        move_to(at_, terrain_, index);
        at_.phi = on_.values[node];
        take_mixed(star, node, index);
        const Tangent t =
            on_.is_convex ? closed_by_search(star, node, index) : closed_locally(star, node, index);
        discounts = hull(discounts, as_interval(t.by_phi));
        // The derivatives by p⁻ and p⁺.
        std::array<Slopes, 2> by{};
        for (std::size_t k = 0; k < star.axes; ++k) {
            by[t.velocity[k] < 0 ? 1 : 0][k] = t.velocity[k];
        }
        double diagonal = t.by_phi;
        if (has_.is_second_order()) {
            diagonal += add_second_order(star, by, system);
        }
        for (std::size_t way = 0; way < 2 * star.axes; ++way) {
            const Star::Ray& ray = star.rays[way];
            const bool is_mirrored = star.rays[way ^ 1U].kind == Kind::mirror;
            const double rate = by[way % 2][way / 2] + (is_mirrored ? by[1 - way % 2][way / 2] : 0);
            if (ray.kind <= Kind::arm && rate != 0) {
                const double weight = GridGraph::sense(way) * rate / ray.length;
                diagonal -= weight;
                if (ray.kind == Kind::node) {
                    system.add(ray.node, weight);
                }
            }
        }
        return {t.value, diagonal};
    }

private:
    using Kind = Star::Ray::Kind;

    /// φ_ij over one quadrant is `weight` times φ₀ - φ_i - φ_j + φ_ij.
    struct Quadrant {
        std::size_t pair;
        std::array<std::size_t, 3> nodes;
        double weight;
    };

    /// Each mixed derivative is the mean over the quadrants that are whole, by their areas.
    void take_mixed(const Star& star, std::size_t node, const Indices& index) {
        quadrants_.clear();
        for (std::size_t j = 1; j < star.axes && (has_.mixed.any() || has_.curvature); ++j) {
            for (std::size_t i = 0; i < j; ++i) {
                const std::size_t first = quadrants_.size();
                double area = 0;
                for (std::size_t corner = 0; corner < 4; ++corner) {
                    const std::size_t across = 2 * i + corner % 2;
                    const std::size_t up = 2 * j + corner / 2;
                    const Star::Ray& a = star.rays[across];
                    const Star::Ray& b = star.rays[up];
                    if (a.kind == Kind::node && b.kind == Kind::node &&
                        !terrain_.is_shut(a.node, up)) {
                        quadrants_.push_back({pair_of(i, j),
                                              {a.node, b.node, terrain_.next(up, a.node, index[j])},
                                              GridGraph::sense(across) * GridGraph::sense(up)});
                        area += a.length * b.length;
                    }
                }
                double& mixed = at_.mixed[pair_of(i, j)] = 0;
                for (Quadrant& quadrant : std::span(quadrants_).subspan(first)) {
                    const auto [a, b, far] = quadrant.nodes;
                    quadrant.weight /= area;
                    mixed += quadrant.weight * ((on_.values[node] - on_.values[a]) -
                                                (on_.values[b] - on_.values[far]));
                }
            }
        }
    }

    /// The factor of p⁺ - p⁻ in the second derivative, which is 0 across an end without data.
    static double per_span(const Star& star, std::size_t axis) {
        const Star::Ray& low = star.rays[2 * axis];
        const Star::Ray& high = star.rays[2 * axis + 1];
        const auto is_open = [](const Star::Ray& ray) {
            return ray.kind == Kind::shut || ray.kind >= Kind::sonic;
        };
        return is_open(low) || is_open(high) ? 0 : 2 / (low.length + high.length);
    }

    /// The curvature, and its derivative by each mixed derivative. The spread of the two sides
    /// keeps it finite, and right, at the top of a hill.
    [[nodiscard]] double curvature(const Star& star, const std::array<Slopes, 2>& sides,
                                   std::span<double> by_mixed = {}) const {
        Slopes p{};
        double spread = 0;
        double trace = 0;
        double normal = 0;
        for (std::size_t k = 0; k < star.axes; ++k) {
            const double left = sides[0][k];
            const double right = sides[1][k];
            const double jump = per_span(star, k) > 0 ? right - left : 0;
            p[k] = finite_or_zero(std::isinf(left) ? right
                                                   : left + jump * star.rays[2 * k].length *
                                                                per_span(star, k) / 2);
            spread += jump * jump / 4;
            trace += jump * per_span(star, k);
            normal += p[k] * p[k] * jump * per_span(star, k);
        }
        const double scale = finite_or_zero(std::pow(inner(p, p) + spread, -1.5));
        for (std::size_t j = 1; j < star.axes; ++j) {
            for (std::size_t i = 0; i < j; ++i) {
                normal += 2 * p[i] * p[j] * at_.mixed[pair_of(i, j)];
                if (!by_mixed.empty()) {
                    by_mixed[pair_of(i, j)] = -2 * p[i] * p[j] * scale;
                }
            }
        }
        const auto axes = static_cast<double>(star.axes);
        return scale * (trace * (inner(p, p) + spread * (axes - 1) / axes) - normal);
    }

    Tangent evaluate(const Star& star, std::size_t node) {
        sides_ = star.slopes(at_.phi);
        for (std::size_t k = 0; k < star.axes && has_.is_second_order(); ++k) {
            const double factor = per_span(star, k);
            at_.second[k] = factor > 0 ? factor * (sides_[1][k] - sides_[0][k]) : 0;
        }
        at_.curvature = has_.curvature ? curvature(star, sides_) : 0;
        if (!sharpening_.empty()) {
            std::array<Slopes, 2> sharp = sides_;
            for (std::size_t way = 0; way < 2 * star.axes; ++way) {
                sharp[way % 2][way / 2] += sharpening_[node * 2 * star.axes + way];
            }
            // A steep φ can be sharpened out of the slopes for which F has a value.
            if (const Tangent t = on_.godunov(at_, sharp[0], sharp[1]); !std::isnan(t.value)) {
                return t;
            }
        }
        return on_.godunov(at_, sides_[0], sides_[1]);
    }

    /// Adds to the derivatives `by` the two sides, and to the row. Gives the rest of the diagonal.
    double add_second_order(const Star& star, std::array<Slopes, 2>& by,
                            SparseSystem& system) const {
        ByHessian rates = on_.f->by_hessian(at_);
        for (std::size_t way = 0; way < 2 * star.axes; ++way) {
            const std::size_t k = way / 2;
            if (const double factor = per_span(star, k); factor > 0) {
                by[way % 2][k] += GridGraph::sense(way) * factor * rates.second[k];
            }
            if (has_.curvature && star.rays[way].kind <= Kind::arm) {
                const double nudge =
                    1e-7 * (std::abs(finite_or_zero(sides_[0][k])) +
                            std::abs(finite_or_zero(sides_[1][k])) + length(at_.slope));
                std::array<Slopes, 2> moved = sides_;
                moved[way % 2][k] += nudge;
                by[way % 2][k] += rates.curvature *
                                  finite_or_zero((curvature(star, moved) - at_.curvature) / nudge);
            }
        }
        if (has_.curvature) {
            decltype(rates.mixed) by_mixed{};
            static_cast<void>(curvature(star, sides_, by_mixed));
            rates.mixed = shifted(rates.mixed, rates.curvature, by_mixed);
        }
        double diagonal = 0;
        for (const auto& [pair, nodes, weight] : quadrants_) {
            const double rate = rates.mixed[pair] * weight;
            diagonal += rate;
            system.add(nodes[0], -rate);
            system.add(nodes[1], -rate);
            system.add(nodes[2], rate);
        }
        return diagonal;
    }

    /// Godunov's search rules out the policies that would use a way that is shut.
    Tangent closed_by_search(Star& star, std::size_t node, const Indices& index) {
        Tangent t = evaluate(star, node);
        while (t.value == -infinity && open_end(star, t, node, index)) {
            t = evaluate(star, node);
        }
        return t;
    }

    /// Where F bends both ways, a wall is worth neither +∞ nor -∞. If paths would go into it, it
    /// takes the nearest slope at which they do not.
    Tangent closed_locally(Star& star, std::size_t node, const Indices& index) {
        const std::array<Slopes, 2> sides = star.slopes(at_.phi);
        for (std::size_t way = 0; way < 2 * star.axes; ++way) {
            if (Star::Ray& ray = star.rays[way]; ray.kind == Kind::shut) {
                ray = {Kind::sonic, node, 0, finite_or_zero(sides[1 - way % 2][way / 2])};
            }
        }
        Tangent t = evaluate(star, node);
        for (std::size_t way = 0; way < 2 * star.axes; ++way) {
            Star::Ray& ray = star.rays[way];
            const auto outwards = [&](const Tangent& own) {
                return -GridGraph::sense(way) * own.velocity[way / 2];
            };
            if (ray.kind != Kind::sonic || !(outwards(t) > 0)) {
                continue;
            }
            const auto speed = [&](double change) {
                SteadyPoint at = at_;
                at.slope[way / 2] = ray.value + change;
                const Tangent own = on_.f->tangent(at);
                return std::isfinite(own.value) ? outwards(own) : std::nan("");
            };
            if (ray.value += nearest_root(speed, length(at_.slope)); std::isnan(ray.value)) {
                ray = {Kind::shut, node, 1, infinity};
                if (!open_end(star, t, node, index)) {
                    t.value = -infinity;
                    break;
                }
            }
            t = evaluate(star, node);
        }
        return t;
    }

    /// Where no control stays inside, an outflow end does as it does in `solve`: its slope follows
    /// p_t + F_x + F_φ p = 0. If that draws it to a value, φ is straight there, and otherwise it
    /// keeps the guess's slope. Gives whether a way was opened.
    bool open_end(Star& star, const Tangent& failed, std::size_t node, const Indices& index) {
        bool is_blocked = false;
        for (std::size_t way = 0; way < 2 * star.axes; ++way) {
            Star::Ray& ray = star.rays[way];
            const std::size_t k = way / 2;
            if (ray.kind != Kind::shut || !(GridGraph::sense(way) * failed.velocity[k] < 0)) {
                continue;
            }
            const Boundary* end = terrain_.boundary(way, index);
            if (end == nullptr || end->kind != Boundary::Kind::outflow) {
                is_blocked = true;
                continue;
            }
            const Star::Ray& inward = star.rays[way ^ 1U];
            ray = {Kind::sonic, node, 0, 0};
            if (inward.kind == Kind::node) {
                Indices next = index;
                next[k] = terrain_.next_index(way ^ 1U, index[k]);
                SteadyPoint here = at_;
                here.slope = star.slopes(at_.phi)[1 - way % 2];
                std::ranges::transform(here.slope, here.slope.begin(), finite_or_zero<double>);
                const Tangent own = on_.f->tangent(here);
                move_to(here, terrain_, next);
                const double per_length = GridGraph::sense(way) / inward.length;
                const double pull =
                    own.by_phi + per_length * (own.velocity[k] - on_.f->tangent(here).velocity[k]);
                ray.value = finite_or_zero(per_length * (guess_[node] - guess_[inward.node]));
                ray.kind = pull > 1e-6 * std::abs(own.by_phi) && own.by_phi > 0 ? Kind::mirror
                                                                                : Kind::sonic;
            }
            return true;
        }
        if (is_blocked && on_.upper[node] == infinity) {
            fail("no control keeps paths from crossing the state constraint or the obstacle at ",
                 terrain_.name(terrain_.place(index)),
                 "; give Dirichlet data there, as the cost of leaving");
        }
        return false;
    }

    Discretisation& on_;
    const Terrain& terrain_;
    const Dependence& has_;
    std::span<const double> guess_;
    std::vector<double> sharpening_; ///< For each node and way.
    std::vector<Quadrant> quadrants_;
    std::array<Slopes, 2> sides_{};
    SteadyPoint at_{};
};

} // namespace hamlet::detail
