// The benchmarks' hand-coded kernels share no code with the library, so each checks the other.

#include "check.hpp"

#include <doctest/doctest.h>

using namespace bench;

TEST_CASE("the hand-coded kernels give the library's answer") {
    const auto burgers = phi_t + pow<2>(dx(phi) + dy(phi) + 1) / 2;
    CHECK_NOTHROW((check<2, hand::Burgers>(burgers, 40, true)));
    CHECK_NOTHROW((check<2, hand::Burgers>(burgers, 1040, false)));
    CHECK_NOTHROW((check<1, hand::Burgers>(phi_t + pow<2>(dx(phi) + 1) / 2, 8192, true)));
}

TEST_CASE("a kernel for another equation is found out") {
    const auto burgers = phi_t + pow<2>(dx(phi) + dy(phi) + 1.000001) / 2;
    CHECK_THROWS_WITH((check<2, hand::Burgers>(burgers, 40, true)),
                      doctest::Contains("the library gives"));
}
