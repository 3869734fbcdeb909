#include "compare.hpp"

using namespace bench;

namespace {

const auto eikonal = phi_t + norm(grad(phi));
const bool flat = compare<2, hand::Eikonal>("Eikonal", eikonal, {512});
const bool solid = compare<3, hand::Eikonal>("Eikonal", eikonal, {64});

} // namespace
