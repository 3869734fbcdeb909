#include "support/files.hpp"
#include "mpi/ranks.hpp"

#include <hamlet/hdf5.hpp>

namespace {

/// All ranks work in one new folder.
class InSharedFolder {
public:
    explicit InSharedFolder(const std::string& name) {
        const std::string own = "mpi_" + name + "_" + std::to_string(rank_count());
        if (own_rank() == 0) {
            fs::remove_all("files/" + own);
            fs::create_directories("files/" + own);
        }
        MPI_Barrier(MPI_COMM_WORLD);
        fs::current_path("files/" + own);
    }
    InSharedFolder(const InSharedFolder&) = delete;
    InSharedFolder& operator=(const InSharedFolder&) = delete;
    ~InSharedFolder() { fs::current_path(before_); }

private:
    fs::path before_ = fs::current_path();
};

/// Whether h5py finds the same datasets in both files, to within `tolerance`.
bool same_datasets(const std::string& a, const std::string& b, double tolerance = 0) {
    return python(
        detail::concatenate("import h5py\n"
                            "def read(path):\n"
                            "    found = {}\n"
                            "    h5py.File(path).visititems(lambda n, d: found.update({n: d[()]} "
                            "if hasattr(d, 'dtype') else {}))\n"
                            "    return found\n"
                            "a, b = read('",
                            a, "'), read('", b,
                            "')\n"
                            "assert a.keys() == b.keys(), (a.keys(), b.keys())\n"
                            "for n in a.keys() - {'checksum'}:\n"
                            "    assert a[n].shape == b[n].shape and a[n].dtype == b[n].dtype, n\n"
                            "    np.testing.assert_allclose(a[n], b[n], rtol=0, atol=",
                            tolerance, ", err_msg=n)\n"));
}

std::vector<double> view_in(const std::string& path) {
    return detail::Hdf5File(path).read("view/phi").values;
}

const auto walled = grid(uniform(-1, 1, 42).ends(dirichlet(kinked), outflow()),
                         geometric(-1, 1, 46, 2).ends(outflow(), neumann(x)));

} // namespace

TEST_CASE("ranks write the files that one process does") {
    const InSharedFolder folder("saved");
    const auto check = [](const Solution& u, const auto& domain) {
        save(u, "run.h5");
        CHECK(same_bits(load("run.h5", domain, world).values(), u.values()));
        CHECK(load("run.h5", domain, world).time() == u.time());
        const Solution whole = gather(u);
        save(whole, "one.h5");
        if (own_rank() == 0) {
            CHECK(same_datasets("run.h5", "one.h5"));
            CHECK(contents("run.xdmf") ==
                  detail::replaced(contents("one.xdmf"), "one.h5", "run.h5"));
            CHECK(files_here() == 4);
        }
    };
    check(solve(waves, kinked, walled, 0.01, world), walled);
    const auto box =
        grid(uniform(-1, 1, 23).periodic(), uniform(-1, 1, 21), uniform(-1, 1, 18).periodic());
    check(solve(phi_t + pow<2>(p + q + r + 1) / 2, x + 10 * y + 100 * z, box, 0, world), box);
    // Open MPI loses some of these writes now and then.
    const Solution u =
        solve(phi_t + pow<2>(p + q + r + 1) / 2, 200 + x + 10 * y + 100 * z, box, 0, world);
    save(gather(u), "one.h5");
    for (int round = 0; round < 20; ++round) {
        save(u, "run.h5");
        if (own_rank() == 0) {
            CHECK(view_in("run.h5") == view_in("one.h5"));
        }
    }
    const auto stretched = grid(uniform(-1, 3, 23).periodic(), box.axes()[1], box.axes()[2]);
    CHECK_ERROR(load("run.h5", stretched, world), "its coordinates along x");
    CHECK_ERROR(load("run.h5", walled, world), "it holds 23 by 22 by 18 values");
}

TEST_CASE("so they do for snapshots, and a failure leaves nothing behind") {
    const InSharedFolder folder("series");
    const Solution u = solve(waves, kinked, walled, 0.02, world, snapshots(2, "run.xdmf"));
    CHECK_ERROR(save(u, "absent/u.h5"), "No such file");
    CHECK_ERROR(save(u, "u.npy"), "save gather(u)");
    CHECK_ERROR(save(std::vector{u, u}, "u.pvd"), "save gather(u)");
    CHECK_ERROR(solve(waves, kinked, walled, 1, world, checkpoint("absent/c.h5")), "No such file");
    CHECK_ERROR(solve(waves, kinked, walled, 1, world, resume("absent.h5")), "No such file");
    if (own_rank() == 0) {
        CHECK(files_here() == 4);
        solve(waves, kinked, walled, 0.02, snapshots(2, "one.xdmf"));
        CHECK(same_datasets("run_0001.h5", "one_0001.h5", 1e-10));
        CHECK(contents("run.xdmf") == detail::replaced(contents("one.xdmf"), "one_", "run_"));
    }
}

TEST_CASE("a run resumes on any number of ranks, and in one process") {
    const InSharedFolder folder("resumed");
    const auto until = [](double end, const auto&... options) {
        return solve(waves, kinked, walled, end, options...);
    };
    if (own_rank() == 0) {
        until(0.02, checkpoint("run.h5"));
        until(0.04, resume("run.h5"), checkpoint("one.h5"));
    }
    MPI_Barrier(MPI_COMM_WORLD);
    until(0.04, world, resume("run.h5"), checkpoint("run.h5"));
    if (own_rank() == 0) {
        CHECK(same_datasets("run.h5", "one.h5", 1e-10));
    }
    const auto alone = [&] { return until(0.08, resume("one.h5")); };
    for (int count = 1; count <= rank_count(); ++count) {
        CAPTURE(count);
        MPI_Comm some = MPI_COMM_NULL;
        MPI_Comm_split(MPI_COMM_WORLD, own_rank() < count ? 0 : MPI_UNDEFINED, 0, &some);
        if (some != MPI_COMM_NULL) {
            check_agrees(until(0.08, distributed(some), resume("run.h5")), alone);
            MPI_Comm_free(&some);
        }
    }
    if (own_rank() == 0) {
        CHECK(largest_difference(until(0.08, resume("run.h5")), alone()) < 1e-10);
        CHECK(python("import h5py\nh5py.File('run.h5', 'r+')['phi'][-1, -1] += 1e-9"));
    }
    MPI_Barrier(MPI_COMM_WORLD);
    CHECK_ERROR(until(0.08, world, resume("run.h5")), "its checksum is wrong");
}
