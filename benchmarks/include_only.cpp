// The yardstick for the time to compile: the other libraries that Hamlet includes.

#include <boost/hana.hpp>
#include <boost/math/tools/roots.hpp>
#include <xsimd/xsimd.hpp>

#include <filesystem>

int main() {}
