#include "support/files.hpp"

#include <hamlet/hdf5.hpp>

#include <sys/resource.h>

#include <csignal>

namespace {

const auto formula = x + 10 * y + t;
const auto plane = grid(geometric(0, 1, 5, 3), uniform(0, 2, 4));
const auto polar = curvilinear(grid(uniform(1, 2, 4), uniform(0, 2 * pi, 12).periodic()),
                               vec(x* cos(y), x* sin(y)));

} // namespace

TEST_CASE("NumPy, VTK and h5py read what is saved") {
    const InFolder folder("formats");
    const Solution four = sample(formula + coordinate<3>, grid(uniform(0, 1, 2), uniform(0, 1, 3),
                                                               uniform(0, 1, 4), uniform(0, 1, 5)));
    const std::vector<std::pair<std::string, Solution>> all{
        {"line", sample(x + t, grid(uniform(0, 4, 7)), 0.25)},
        {"plane", sample(formula, plane, 0.25)},
        {"box", sample(formula + 100 * z,
                       grid(uniform(0, 1, 2), uniform(0, 1, 3), uniform(0, 1, 4)), 0.25)},
        {"disk", sample(formula, embedded(square(10), x * x + y * y - 0.7), 0.25)},
        {"polar", sample(formula, polar, 0.25)}};
    for (const auto& [name, u] : all) {
        for (const char* type : {".npy", ".npz", ".csv", ".vts", ".h5"}) {
            save(u, name + type);
        }
        if (!u.is_curvilinear()) {
            save(u, name + ".VTR");
        }
    }
    save(sample(4 * x + y, grid(uniform(0, 5, 5), uniform(0, 4, 4).periodic())), "ring.npy");
    save(four, "four.npz");
    save(four, "four.h5");
    const std::vector frames{sample(formula, plane, 0), sample(formula, plane, 0.5)};
    save(frames, "a <b> & 'c' φ.pvd");
    save(frames, "a <b> & 'c' φ.xdmf");
    save(frames, "é.xdmf");
    CHECK(std::system("'" HAMLET_PYTHON "' '" HAMLET_TESTS "/io/read_back.py'") == 0);

    CHECK_ERROR(save(four, "four.vtr"), "at most 3 axes");
    CHECK_ERROR(save(four, "four.xdmf"), "at most 3 axes");
    CHECK_ERROR(save(all.back().second, "polar.vtr"), "use .vts");
    CHECK_ERROR(save(frames, "a\x01.pvd"), "control characters");
    CHECK_ERROR(save(frames[0], "a:b.xdmf"), "colon");
    CHECK_ERROR(save(std::vector{frames[0], four}, "mixed.pvd"), "another grid");
}

TEST_CASE("what is saved loads again, bit for bit") {
    const InFolder folder("round_trip");
    const auto check = [](const auto& domain) {
        const Solution u = sample(sin(formula) / 3, domain, 0.25);
        for (const char* name : {"u.npy", "u.npz", "u.csv", "u.h5"}) {
            save(u, name);
            CHECK(same_bits(load(name, domain).values(), u.values()));
        }
        CHECK(load("u.h5", domain).time() == 0.25);
        CHECK(load("u.npz", domain).time() == 0.25);
    };
    check(plane);
    check(torus(6));
    check(polar);
    check(embedded(square(10), x * x + y * y - 0.7));
}

TEST_CASE("a saved solution brings its grid, and loads on no other") {
    const InFolder folder("own_grid");
    const auto domain =
        grid(geometric(0, 1, 5, 3), uniform(-1, 1, 7).periodic(), uniform(5e6, 5e6 + 1, 3));
    const Solution u = sample(sin(formula) + z, domain, 0.25);
    for (const std::string name : {"u.npz", "u.h5", "u.csv"}) {
        CAPTURE(name);
        save(u, name);
        const Solution again = load_solution(name);
        CHECK(same_bits(again.values(), u.values()));
        CHECK((name == "u.csv" || std::ranges::equal(again.axes(), domain.axes())));
        save(sample(x, square(4)), name);
        CHECK_ERROR(load(name, grid(uniform(0, 100, 4), uniform(5, 6, 4))), "no node");
        save(sample(x, polar), name);
        CHECK_ERROR(load(name, polar.box()), "no node");
        CHECK_ERROR(load(name, curvilinear(polar.box(), vec(2 * x * cos(y), x * sin(y)))),
                    "but that node");
        CHECK_ERROR(load_solution(name), "do not fill a tensor grid");
    }
    save(u, "u.npy");
    CHECK_ERROR(load_solution("u.npy"), "no coordinates along x");
}

TEST_CASE("a failed save names its cause and loses nothing") {
    const InFolder folder("failures");
    const Solution u = sample(x, square(80));
    CHECK_ERROR(save(u, "u.txt"), "use .npy, .npz, .csv");
    CHECK_ERROR(save(u, "missing/u.npy"), "No such file or directory");
    fs::create_directory("taken.npy");
    CHECK_ERROR(save(u, "taken.npy"), "Is a directory");

    // The second frame cannot be written, so the first must stay too.
    written("run_0000.vtr", "earlier");
    fs::create_directory("run_0001.vtr");
    CHECK_ERROR(save(std::vector{u, u}, "run.pvd"), "run_0001.vtr");
    CHECK(contents("run_0000.vtr") == "earlier");

    // A limit on the size of files stands in for a full disk.
    static_cast<void>(std::signal(SIGXFSZ, SIG_IGN));
    rlimit usual{};
    getrlimit(RLIMIT_FSIZE, &usual);
    const rlimit small{20'000, usual.rlim_max};
    for (const char* name : {"u.npy", "u.npz", "u.csv", "u.vtr", "u.h5"}) {
        written(name, "earlier");
        setrlimit(RLIMIT_FSIZE, &small);
        CHECK_ERROR(save(u, name), "File too large");
        setrlimit(RLIMIT_FSIZE, &usual);
        CHECK(contents(name) == "earlier");
    }
    CHECK(files_here() == 8);
}

TEST_CASE("a save keeps links and permissions") {
    const InFolder folder("links");
    fs::permissions(written("real.csv", "earlier"), fs::perms::owner_read | fs::perms::owner_write);
    fs::create_symlink("real.csv", "link.csv");
    save(sample(x, line(1)), "link.csv");
    CHECK(fs::is_symlink("link.csv"));
    CHECK(contents("real.csv") == "x,phi\n-1,-1\n1,1\n");
    CHECK(fs::status("real.csv").permissions() == (fs::perms::owner_read | fs::perms::owner_write));
}
