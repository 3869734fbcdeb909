#include "compare.hpp"

using namespace bench;

namespace {

const auto burgers = phi_t + pow<2>(dx(phi) + 1) / 2;
const bool added = compare<1, hand::Burgers>("Burgers", burgers, {65536, 1 << 24});
const bool weighed = weigh<1>(burgers, 1 << 24);

} // namespace
