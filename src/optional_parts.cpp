// Terms of second order, kernels of local width, narrow bands and the limit at walls, in double
// precision.

#include <hamlet/hamlet.hpp>

namespace hamlet::detail {

HAMLET_OPTIONAL_PARTS(template);

} // namespace hamlet::detail
