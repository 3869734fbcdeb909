#include "compare.hpp"

using namespace bench;

namespace {

const bool added = compare<2, hand::Sine>("sin(p + q)", phi_t + sin(dx(phi) + dy(phi)), {512});

} // namespace
