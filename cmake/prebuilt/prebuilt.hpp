#pragma once

// The parts of the engine that no equation changes, for the schemes and domains that many tests
// and examples share. They are compiled once, in the sources beside this file, and not in every
// program.

#include <hamlet/control.hpp>

namespace hamlet::detail {

using Kernel1 = FirstDerivativeOf<decltype(kernel<1>())>;
using Kernel2 = FirstDerivativeOf<decltype(kernel<2>())>;
using Kernel3 = FirstDerivativeOf<decltype(kernel<3>())>;
using Earlier = FirstDerivativeOf<decltype(earlier_scheme())>;
using Fifth = FirstDerivativeOf<decltype(weno5())>;

extern template class Derivatives<Kernel1, UniformGrid<1>, false>;
extern template class Derivatives<Kernel2, UniformGrid<1>, false>;
extern template class Derivatives<Kernel3, UniformGrid<1>, false>;
extern template class Derivatives<Kernel3, UniformGrid<1>, true>;
extern template class Derivatives<Kernel3, Grid<1>, false>;
extern template class Derivatives<Kernel3, Grid<1>, true>;
extern template class Derivatives<Earlier, UniformGrid<1>, false>;
extern template class Derivatives<Fifth, UniformGrid<1>, false>;
extern template class Derivatives<Fifth, Grid<1>, false>;
extern template class Rim<Grid<1>>;

extern template class LineSweeps<Kernel3, false, false>;
extern template class LineSweeps<Kernel3, true, false>;
extern template class SegmentSweeps<Kernel3>;
extern template class Derivatives<Kernel3, UniformGrid<2>, false>;
extern template class Derivatives<Kernel3, Grid<2>, false>;
extern template class Derivatives<Kernel3, Grid<2>, true>;
extern template class Derivatives<Kernel3, Embedded<2>, false>;
extern template class Derivatives<Kernel3, Embedded<2>, true>;
extern template class Derivatives<Kernel3, Curvilinear<2>, false>;
extern template class Derivatives<Earlier, UniformGrid<2>, false>;
extern template class Derivatives<Fifth, UniformGrid<2>, false>;
extern template class Derivatives<Fifth, UniformGrid<3>, false>;
extern template class Rim<Grid<2>>;

} // namespace hamlet::detail
