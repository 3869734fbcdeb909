#include "compare.hpp"

using namespace bench;

namespace {

const auto control =
    phi_t + sin(y) * dx(phi) + (sin(x) + sign(dy(phi))) * dy(phi) - pow<2>(sin(y)) / 2 - 1 + cos(x);
const bool added = compare<2, hand::Control>("Control", control, {512});

} // namespace
