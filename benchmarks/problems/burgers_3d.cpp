#include "compare.hpp"

using namespace bench;

namespace {

const auto burgers = phi_t + pow<2>(dx(phi) + dy(phi) + dz(phi) + 1) / 2;
const bool added = compare<3, hand::Burgers>("Burgers", burgers, {64, 256});
const bool weighed = weigh<3>(burgers, 256);

} // namespace
