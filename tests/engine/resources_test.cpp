#include "support/test.hpp"

#include <atomic>
#include <cstdlib>

namespace {

std::atomic<long> allocations{0};

} // namespace

// Buffers come from aligned_alloc and mmap, which the linker sends here.
// NOLINTBEGIN(bugprone-reserved-identifier): the linker sets these names.
extern "C" {
void* __real_aligned_alloc(std::size_t, std::size_t);
void* __real_mmap(void*, std::size_t, int, int, int, off_t);

void* __wrap_aligned_alloc(std::size_t alignment, std::size_t size) {
    ++allocations;
    return __real_aligned_alloc(alignment, size);
}

void* __wrap_mmap(void* place, std::size_t size, int access, int flags, int file, off_t offset) {
    ++allocations;
    return __real_mmap(place, size, access, flags, file, offset);
}
}
// NOLINTEND(bugprone-reserved-identifier)

[[gnu::noinline]] void* operator new(std::size_t size) {
    ++allocations;
    void* memory = std::malloc(size);
    return memory != nullptr ? memory : throw std::bad_alloc();
}

[[gnu::noinline]] void operator delete(void* memory) noexcept {
    std::free(memory);
}

[[gnu::noinline]] void operator delete(void* memory, std::size_t /*size*/) noexcept {
    std::free(memory);
}

namespace {

// It has a table, a part in t, a term in φ, inflections, and bounds that need subdividing.
const auto demanding = phi_t + p * sin(p + x) * cos(t) + exp(x * x) * phi / 4;
const auto demanding_2d = phi_t + sin(p + q) * q + sin(x * y) * p;

} // namespace

TEST_CASE("results are bitwise the same for any thread count") {
    const auto check = [](const auto& run) {
        const Solution alone = run(1);
        CHECK(alone.steps() > 2);
        for (const int count : {2, 3, 16}) {
            CHECK(largest_difference(run(count), alone) == 0);
        }
    };
    for (const auto& domain : {grid(uniform(-1, 1, 9), uniform(-1, 1, 64)),
                               grid(uniform(-1, 1, 64).periodic(), uniform(-1, 1, 9))}) {
        check([&](int count) {
            return solve(demanding_2d, abs(y) - abs(x), domain, 0.1, threads(count));
        });
    }
    for (const auto& domain : {line(20), line(9001), ring(9001)}) {
        const double end = 10.0 / static_cast<double>(domain.size());
        check([&](int count) {
            return solve(demanding, -abs(x), domain, end, threads(count), cfl(2));
        });
    }
}

TEST_CASE("every kind of domain is bitwise the same on any threads, and allocates nothing") {
    const auto wave = sin(2 * x + y - t);
    const auto side = uniform(-1, 1, 41).ends(dirichlet(wave), neumann(0.5));
    const auto check = [&](const auto& equation, const auto& domain, const auto&... method) {
        std::vector<double> alone;
        for (const int count : {1, 2, 5}) {
            auto run = stepper(equation, wave, domain, 0.2, threads(count), cfl(2), method...);
            const long before = allocations;
            run.advance_to(0.2);
            const long after = allocations;
            CHECK(after == before);
            alone = count == 1 ? std::vector(run.values().begin(), run.values().end()) : alone;
            CHECK(std::ranges::equal(std::as_bytes(std::span(alone)), std::as_bytes(run.values())));
        }
    };
    const auto burgers = phi_t + p * p + q;
    check(burgers - laplacian(phi) / 100, grid(side, geometric(-1, 1, 37, 9).periodic()));
    check(burgers - laplacian(phi) / 100, embedded(grid(side, side), 0.2 - x * x - y * y)
                                              .dirichlet([](double a, double b, double time) {
                                                  return std::sin(2 * a + b - time);
                                              }));
    check(burgers, curvilinear(grid(side, side), vec(x + y * y / 4, y)));
    check(phi_t + p + q, square(41), narrow_band());
    check(burgers, square(41), weno5().with(godunov).with(ssp_rk_10_4));
}

TEST_CASE("small and large buffers count as allocations") {
    const long before = allocations;
    const detail::Buffer small(10);
    const detail::Buffer large(1'000'000);
    const long after = allocations;
    CHECK(after == before + 2);
}

TEST_CASE("a step allocates nothing") {
    const auto check = [](auto run) {
        const long before = allocations;
        while (!run.done()) {
            run.step();
        }
        const long after = allocations;
        CHECK(after == before);
        CHECK(run.steps() > 5);
    };
    check(stepper(demanding, -abs(x), line(200), 0.2, threads(2)));
    check(stepper(demanding_2d, abs(y) - abs(x), square(30), 0.2, threads(2)));
}

TEST_CASE("parts that depend on the coordinates alone are stored where that pays") {
    detail::Tables tables;
    using OfX = detail::Table<1, 2>;
    using OfY = detail::Table<2, 2>;
    using OfBoth = detail::Table<3, 2>;
    const auto hoisted = [&](const auto& e) { return tables.hoist<2>(e, detail::Mesh(square(4))); };
    static_assert(std::is_same_v<decltype(hoisted(sin(x) * p)), decltype(OfX{} * p)>);
    static_assert(
        std::is_same_v<decltype(hoisted(sin(x) * p * cos(y))), decltype(OfX{} * OfY{} * p)>);
    static_assert(std::is_same_v<decltype(hoisted(p / (2 + x * y))), decltype(OfBoth{} * p)>);
    static_assert(std::is_same_v<decltype(hoisted(x * y * p)), decltype(x * y * p)>);
    CHECK(hoisted(exp(x - 2 * y)).look_up<double>(std::array<std::size_t, 2>{1, 3}) ==
          std::exp(-1.5));
}

TEST_CASE("the caller's floating-point mode is left alone") {
    solve(demanding, 0, line(8), 0.1);
    const volatile double smallest = std::numeric_limits<double>::min();
    CHECK(smallest / 4 > 0);
}
