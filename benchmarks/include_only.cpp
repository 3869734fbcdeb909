// The yardstick for the time to compile.

#include <boost/hana.hpp>
#include <boost/math/quadrature/gauss.hpp>
#include <xsimd/xsimd.hpp>

#include <filesystem>

int main() {}
