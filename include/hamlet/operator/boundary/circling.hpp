#pragma once

#include <hamlet/grid/mesh.hpp>
#include <hamlet/numeric/archive.hpp>
#include <hamlet/operator/boundary/point.hpp>

namespace hamlet::detail {

/// Finds whether waves circle along an embedded boundary. Nothing then carries the errors of its
/// fits away, so they must be stabilised.
class Circling {
public:
    /// Under a kernel of more cells than this, even stabilised fits let longer modes grow.
    static constexpr double widest_kernel = 1.0 / 3;

    /// Whether waves have run a quarter of the grid's size along much of the boundary.
    [[nodiscard]] bool has_begun(const Mesh& mesh) const { return sizes_run(mesh) > 0.25; }

    /// Whether they have run so far, about 35 turns, that a kernel's slow modes can show.
    [[nodiscard]] bool has_lasted(const Mesh& mesh) const { return sizes_run(mesh) > 100; }

    /// Records an accepted step.
    void watch(std::span<const BoundaryPoint> points, double step) {
        double crossings = 0;
        double grazed = 0;
        double fastest = 0;
        for (const BoundaryPoint& point : points) {
            crossings += point.on_face ? 0 : 1;
            if (point.grazing > 0 && !point.takes_value()) {
                ++grazed;
                fastest = std::max(fastest, point.grazing);
            }
        }
        distance_ += 4 * grazed > crossings ? fastest * step : 0;
    }

    HAMLET_SELDOM void transfer(Archive& archive) {
        if (archive.version() >= 2) {
            archive("narrowing", distance_);
        } else if (archive.is_restoring()) {
            distance_ = 0;
        }
    }

private:
    [[nodiscard]] double sizes_run(const Mesh& mesh) const {
        double least = distance_ > 0 ? infinity : 0;
        for (std::size_t axis = 0; least > 0 && axis < mesh.dimension(); ++axis) {
            least = std::min(least, distance_ / width(mesh.extent(axis)));
        }
        return least;
    }

    double distance_ = 0; ///< How far waves have run along the boundary.
};

} // namespace hamlet::detail
