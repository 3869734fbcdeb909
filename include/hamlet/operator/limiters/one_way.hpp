#pragma once

#include <hamlet/operator/parts.hpp>

#include <bit>
#include <numeric>

namespace hamlet::detail {

/// If nothing depends on t and φ starts on its upper bound, it only ever falls. For it lies under
/// its start after any step, and the comparison principle carries that order to all later times.
/// So a reachable tube only grows. On its lower bound φ only rises, as an American option does.
template <Real T>
class OneWayLimiter final : public Limiter<Element<T>> {
    using S = Element<T>;

public:
    explicit OneWayLimiter(OperatorParts<T>& parts) : parts_(parts), start_(parts.starting_bound) {}

    [[nodiscard]] Safeguard kind() const override { return Safeguard::one_way; }

    HAMLET_SELDOM void start(const S* phi, double time, S* spare) override {
        for (const double side : {1.0, -1.0}) {
            const double far = side * std::numeric_limits<S>::max() / 4;
            parts_.loops.each([&](const NodePlace<T>& at) { at.set(spare, as<T>(far)); });
            parts_.update.hold(spare, time);
            start_.side = parts_.distance(phi, spare) == 0 ? side : start_.side;
        }
        // The greatest of φ's bits, scrambled with their places, is the same on any ranks.
        constexpr std::uint32_t golden = 0x9e3779b9; // Fibonacci hashing.
        using Sums = std::array<double, 16>;
        struct alignas(cache_line) Own {
            Sums greatest{};
        };
        std::vector<Own> each(parts_.derivatives.threads());
        parts_.loops.fetch(phi);
        constexpr std::size_t piece = 4096;
        const std::size_t size = start_.side != 0 ? parts_.mesh.size() : 0;
        parallel_for(divide_up(size, piece), each.size(), [&](std::size_t k, std::size_t thread) {
            for (std::size_t node = k * piece; node < std::min(size, (k + 1) * piece); ++node) {
                const auto place = static_cast<std::uint32_t>(parts_.mesh.whole_node(node));
                const auto bits =
                    std::bit_cast<std::uint32_t>(as<float>(finite_or_zero(phi[node])));
                double& most = each[thread].greatest[place % each[thread].greatest.size()];
                most = std::max<double>(most, (bits ^ place * golden) * golden);
            }
        });
        Sums greatest{};
        for (const Own& own : each) {
            std::ranges::transform(greatest, own.greatest, greatest.begin(), std::ranges::max);
        }
        parts_.mesh.ranks().maximise(greatest);
        start_.fingerprint = std::accumulate(greatest.begin(), greatest.end(), 0.0);
        // Outside an embedded domain, a stepper's arrays must hold NaN as φ does.
        parts_.loops.each([&](const NodePlace<T>& at) { at.set(spare, at[phi]); });
    }

    void begin_step(const S* /*phi*/, double /*time*/, const StageReport& /*recent*/,
                    S* /*spare*/) override {}

    double apply(TakenStep<S>& step) override {
        if (start_.side == 0) {
            return 0;
        }
        NodeLoops<T>& loops = parts_.loops;
        loops.each([&](const NodePlace<T>& at) {
            const T before = at[step.before];
            const T after = at[step.after];
            const T return_to_bound = as<T>(start_.side) * (after - before);
            at.set(step.after, math::select(return_to_bound > T(0.0), before, after));
            loops.note(at, return_to_bound);
        });
        if constexpr (OnDevice<T>) {
            step.range = loops.range_of(step.after); // One wait then serves for both.
        }
        const double change = parts_.mesh.ranks().greatest(loops.take_range().hi);
        step.range = change > 0 && !OnDevice<T> ? loops.range_of(step.after) : step.range;
        return std::max(change, 0.0);
    }

private:
    OperatorParts<T>& parts_;
    StartingBound& start_;
};

} // namespace hamlet::detail
