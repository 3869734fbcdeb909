#pragma once

// The optional PNG component: greyscale pictures for `load`.

#include <hamlet/hamlet.hpp>
#include <hamlet/io/formats/read_png.hpp>
