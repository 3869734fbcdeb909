#pragma once

// The optional zlib component: compressed `.npz` files for `load`.

#include <hamlet/hamlet.hpp>
#include <hamlet/io/formats/inflate.hpp>
