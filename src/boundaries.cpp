// Boundary conditions, metrics and curvature for one to three axes.

#include <hamlet/hamlet.hpp>

namespace hamlet::detail {

HAMLET_BOUNDARIES(template);

} // namespace hamlet::detail
