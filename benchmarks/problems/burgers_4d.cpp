#include "compare.hpp"

using namespace bench;

namespace {

const auto burgers = phi_t + pow<2>(dx(phi) + dy(phi) + dz(phi) + d<3>(phi) + 1) / 2;
const bool added = compare<4, hand::Burgers>("Burgers", burgers, {24, 56});
const bool weighed = weigh<4>(burgers, 64);

} // namespace
