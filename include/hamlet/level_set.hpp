#pragma once

// Shapes, their motion, and what can be measured and made from a zero level set.

#include <hamlet/hamlet.hpp>
#include <hamlet/io/contour.hpp>
#include <hamlet/level_set/arrival.hpp>
#include <hamlet/level_set/distance.hpp>
#include <hamlet/level_set/mask.hpp>
#include <hamlet/level_set/measures.hpp>
#include <hamlet/level_set/motion.hpp>
#include <hamlet/level_set/shapes.hpp>
#include <hamlet/steady/ray.hpp>
