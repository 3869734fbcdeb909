#include "prebuilt.hpp"

namespace hamlet::detail {

template class LineSweeps<Kernel3, false, false>;
template class LineSweeps<Kernel3, true, false>;
template class SegmentSweeps<Kernel3>;
template class Derivatives<Kernel3, UniformGrid<2>, false>;
template class Derivatives<Kernel3, Grid<2>, false>;
template class Derivatives<Kernel3, Grid<2>, true>;
template class Derivatives<Kernel3, Embedded<2>, false>;
template class Derivatives<Kernel3, Embedded<2>, true>;
template class Derivatives<Kernel3, Curvilinear<2>, false>;
template class Derivatives<Earlier, UniformGrid<2>, false>;
template class Derivatives<Fifth, UniformGrid<2>, false>;
template class Derivatives<Fifth, UniformGrid<3>, false>;
template class Rim<Grid<2>>;

} // namespace hamlet::detail
