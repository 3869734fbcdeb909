#include "support/files.hpp"

#include <hamlet/level_set.hpp>

using namespace hamlet::shapes;

namespace {

auto cube(int cells) {
    return grid(uniform(-1, 1, cells), uniform(-1, 1, cells), uniform(-1, 1, cells));
}

double at(const auto& shape, double a, double b, double c) {
    return detail::evaluate(shape, detail::Point<double, 3>{{a, b, c}, 2, 0, {}, {}});
}

} // namespace

TEST_CASE("shapes are signed distances") {
    using doctest::Approx;
    const auto brick = box(vec(0, 0, 0), vec(1, 2, 3));
    CHECK(at(brick, 4, 6, 1) == Approx(5));
    CHECK(at(brick, 0.4, 1.9, 1) == Approx(-0.1));
    CHECK(at(ball(vec(t, 0), 1), 5, 4, 9) == Approx(4));
    CHECK(at(half_space(vec(1, 1, 0), vec(3, 4, 0)), 4, 5, 7) == Approx(5));
    CHECK(at(cylinder(vec(0, 0, 1), vec(2, 2, 0), 1), 7, 7, 4) == Approx(2));
    CHECK(at(union_of(x, y, z), 3, 1, 2) == 1);
    CHECK(at(intersection_of(x, complement(y), z), 3, -4, 2) == 4);
    CHECK_ERROR(ball(vec(0, 0), -1), "radius of a ball is -1");
    CHECK_ERROR(box(vec(0, 1), vec(1, 0)), "a side of a box");
    CHECK_ERROR(half_space(vec(0, 1), vec(0, 0)), "normal is 0");
}

TEST_CASE("measures are of second order") {
    const auto circle = ball(vec(0.03, 0.1), 0.7);
    const auto sphere = ball(vec(0.03, 0.1, 0), 0.7);
    const auto check = [](double exact, const std::function<double(int)>& measure) {
        CHECK(order_from(20, [&](int cells) { return std::abs(measure(cells) - exact); }) > 1.8);
        CHECK(measure(40) == doctest::Approx(exact).epsilon(3e-3));
    };
    check(pi * 0.49, [&](int cells) { return area(sample(circle, square(cells))); });
    check(pi * 1.4, [&](int cells) { return perimeter(sample(circle, square(cells))); });
    check(pi * 0.343 * 4 / 3, [&](int cells) { return volume(sample(sphere, cube(cells))); });
    check(pi * 1.96, [&](int cells) { return surface_area(sample(sphere, cube(cells))); });
    const auto polar = curvilinear(grid(uniform(1, 2, 9), uniform(0, 2 * pi, 400).periodic()),
                                   vec(x * cos(y), x * sin(y)));
    CHECK(area(sample(ball(vec(0, 0), 1.5), polar)) == doctest::Approx(1.25 * pi).epsilon(1e-4));
    CHECK(area(sample(x, square(4))) == 2);
    CHECK_ERROR(area(sample(x, cube(4))), "2 axes, but it has 3");
}

TEST_CASE("VTK reads contours, which are closed and face outwards") {
    const InFolder folder("contours");
    save(zero_contour(sample(ball(vec(0, 0, 0), 0.6), cube(20))), "sphere.vtp");
    save(zero_contour(sample(min(ball(vec(0, 0), 0.5), 0.8 - x), square(40), 3)), "lines.vtp");
    CHECK(python(R"(
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLPolyDataReader
def read(name):
    reader = vtkXMLPolyDataReader()
    reader.SetFileName(name)
    reader.Update()
    return reader.GetOutput(), vtk_to_numpy(reader.GetOutput().GetPoints().GetData())
sphere, points = read("sphere.vtp")
triangles = vtk_to_numpy(sphere.GetPolys().GetConnectivityArray()).reshape(-1, 3)
assert abs(np.linalg.det(points[triangles]).sum() / 6 / (4 / 3 * np.pi * 0.216) - 1) < 0.02
edges = [(t[k], t[k - 1]) for t in triangles for k in range(3)]
assert len(set(edges)) == len(edges) and set(edges) == {(b, a) for a, b in edges}
flat, points = read("lines.vtp")
assert flat.GetNumberOfLines() == 2 and flat.GetFieldData().GetArray("TimeValue").GetValue(0) == 3
starts = vtk_to_numpy(flat.GetLines().GetOffsetsArray())
edge, loop = np.split(points[vtk_to_numpy(flat.GetLines().GetConnectivityArray())], starts[1:2])
assert np.allclose(edge[:, 0], 0.8) and edge[0, 1] == 1 and (loop[0] == loop[-1]).all()
assert abs(np.cross(loop[:-1], loop[1:])[:, 2].sum() / 2 - np.pi / 4) < 0.005
)"));
}

TEST_CASE("reinitialisation gives the distance") {
    const auto circle = ball(vec(0.03, 0.1), 0.6);
    const auto error = [&](const auto& shape, const auto& domain) {
        const Solution found = reinitialise(sample(shape * (1.2 + sin(2 * x + y)), domain));
        return difference_inside(found, sample(shape, domain));
    };
    CHECK(order_from(30, [&](int cells) { return error(circle, square(cells)); }) > 3);
    CHECK(error(circle, grid(geometric(-1, 1, 60, 4), uniform(-1, 1, 45))) < 1e-4);
    CHECK(error(circle, embedded(square(60), x * x + y * y - 0.95)) < 1e-4);
    CHECK(error(ball(vec(0.03, 0.1, 0), 0.6), cube(24)) < 2e-3);
    CHECK(error(box(vec(-0.52, -0.3), vec(0.41, 0.33)), square(50)) < 0.03);
    CHECK(error(x - 0.13, square(40)) < 1e-5);
    // The nearest front may lie across the end of a periodic axis.
    CHECK(reinitialise(sample(cos(pi * x + 2.5) + 0.5, ring(80)))(-0.9) ==
          doctest::Approx(1.1 - 4.0 / 3 + 2.5 / pi).epsilon(1e-4));
    CHECK(reinitialise(sample(9 * circle, square(40)), 0.2)(1, 1) == 0.2);
    CHECK_ERROR(reinitialise(sample(1, square(4))), "one sign");
}

TEST_CASE("an extension is constant along the normals") {
    const Solution front = sample(x * x + y * y - 0.25, square(41));
    const Solution exact = sample(0.5 * x / norm(vec(x, y)), square(41));
    CHECK(largest_difference(extend(x, front), exact) < 1e-3);
    CHECK(largest_difference(extend(sample(x, square(5)), front), exact) < 1e-3);
}

TEST_CASE("a mask becomes a shape, whose edge is within half a cell") {
    const auto circle = ball(vec(0.03, 0.1), 0.6);
    const Solution exact = sample(circle, square(100));
    for (const double white : {1, 255}) {
        const Solution bits = sample(where(circle < 0, white, 0), square(100));
        CHECK(largest_difference(sample(mask(bits), square(100)), exact) <
              0.02 * 0.5 * std::sqrt(2));
    }
    CHECK(largest_difference(sample(mask(sample(5 - circle, square(100)), 5), square(100)), exact) <
          1e-5);
    CHECK(sample(mask(sample(where(x > 0.51, 2, 1), square(100)), 1), square(100))(0, 0) ==
          doctest::Approx(0.5).epsilon(1e-3));
    CHECK(sample(mask(sample(0, square(4))), square(4))(0, 0) > 0);
    CHECK(sample(mask(sample(1, square(4))), square(4))(0, 0) < 0);
    CHECK_ERROR(mask(sample(x + 1, square(4))), "as in mask(u, 1)");
}

TEST_CASE("a wall of one pixel stops a front on a much coarser grid") {
    // It has a door above y = 0.8, so the way round is twice the way to the door.
    const Solution map =
        sample(where(abs(x - 0.014) < 0.001, where(y < 0.8, 1, 0), 0), square(1000));
    const Solution times =
        arrival_time(1, ball(vec(-0.486, 0), 0), square(50), 9, obstacle(mask(map)));
    CHECK(std::abs(times(0.514, 0) - 2 * std::hypot(0.5, 0.8)) < 2 * 0.04);
}

TEST_CASE("a jump is extended and reinitialised without overshoot") {
    const Solution front = sample(ball(vec(0, 0), 0.5), square(60));
    const Solution spread = extend(sample(where(x > 0.25, 1, 0), square(60)), front);
    CHECK(std::ranges::min(spread.values()) == 0);
    CHECK(std::ranges::max(spread.values()) < 1 + 1e-12);
    CHECK(largest_difference(reinitialise(sample(where(x < -0.99, -1, 1), square(50))),
                             sample(x + 0.98, square(50))) < 1e-4);
}

TEST_CASE("values at a contour's points extend with second order") {
    const auto error = [](const Solution& front) {
        std::vector<double> heights;
        for (const auto& point : zero_contour(front).points) {
            heights.push_back(point[1]);
        }
        return largest_difference(extend(heights, front), extend(y, front));
    };
    CHECK(order_from(21, [&](int n) { return error(sample(ball(vec(0, 0), 0.6), square(n))); }) >
          1.6);
    // A chord of length √3 h lies 3h²/8r inside the sphere.
    CHECK(error(sample(ball(vec(0, 0, 0), 0.6), cube(21))) < 3 * std::pow(2.0 / 21, 2) / 4.8);
    CHECK_ERROR(extend(std::vector{1.0}, sample(x, square(4))), "of the 5 points");
}

TEST_CASE("VTK reads a contour from STL") {
    const InFolder folder("stl");
    save(zero_contour(sample(ball(vec(0, 0, 0), 0.6), cube(20))), "sphere.stl");
    CHECK_ERROR(save(zero_contour(sample(x, square(4))), "line.stl"), "only triangles");
    CHECK(python(R"(
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOGeometry import vtkSTLReader
reader = vtkSTLReader()
reader.SetFileName("sphere.stl")
reader.Update()
points = vtk_to_numpy(reader.GetOutput().GetPoints().GetData())
triangles = vtk_to_numpy(reader.GetOutput().GetPolys().GetConnectivityArray()).reshape(-1, 3)
assert abs(np.linalg.det(points[triangles]).sum() / 6 / (4 / 3 * np.pi * 0.216) - 1) < 0.02
)"));
}

TEST_CASE("a stepper takes new values and new fields between steps") {
    const auto speed = field(sample(1, square(40)));
    auto run =
        stepper(phi_t + by_normal_speed(speed), x * x + y * y - 0.09, square(40), 0.3, weno5());
    run.advance_to(0.1);
    const std::size_t steps = run.steps();
    run.replace(phi, reinitialise(run.solution()));
    run.replace(speed, sample(3, square(8)));
    CHECK_ERROR(run.replace(field(sample(1, square(8))), run.solution()),
                "neither the stepper's equation");
    CHECK_ERROR(run.replace(speed, sample(3, grid(uniform(0, 1, 4), uniform(0, 1, 4)))),
                "no data at");
    CHECK((run.steps() == steps && run.time() == 0.1));
    run.advance_to(0.2);
    run.replace(speed, sample(-1, square(8)));
    run.advance_to(0.3);
    CHECK(std::abs(run.solution()(0.8, 0) - 0.2) < 1e-3);
    CHECK(run.report().steps > steps);
}
