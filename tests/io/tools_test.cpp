// Files from NumPy, pandas, h5py and Pillow.

#include "support/files.hpp"

#include <hamlet/hdf5.hpp>
#include <hamlet/png.hpp>
#include <hamlet/zlib.hpp>

TEST_CASE("what the field's tools write") {
    const InFolder folder("tools");
    REQUIRE(std::system("'" HAMLET_PYTHON "' '" HAMLET_TESTS "/io/write_samples.py'") == 0);
    const auto domain = grid(uniform(0, 3, 3), uniform(1, 7, 3));
    const auto elsewhere = grid(uniform(0, 3, 3), uniform(1, 4, 3));
    const std::vector<double> expected{10, 30, 50, 70, 11, 31, 51, 71,
                                       12, 32, 52, 72, 13, 33, 53, 73};
    const auto is_right = [&](const Solution& u) {
        return same_bits(u.values(), expected) && std::ranges::equal(u.axes(), domain.axes());
    };

    for (const std::string name :
         {"axes.npz", "packed.npz", "falling.npz", "meshgrid.npz", "sparse.npz", "long.csv",
          "shuffled.csv", "twice.csv", "pivot.csv", "labelled.csv", "scales.h5"}) {
        CAPTURE(name);
        CHECK(is_right(load(name, domain)));
        CHECK(is_right(load_solution(name)));
        CHECK_ERROR(load(name, elsewhere), "no node");
    }
    for (const std::string name :
         {"plain.npz", "counted.csv", "lettered.csv", "user_block.h5", "grey.png", "deep.png",
          "P.png", "LA.png", "RGB.png", "RGBA.png"}) {
        CAPTURE(name);
        CHECK(is_right(load(name, domain)));
    }

    CHECK(is_right(load_solution("two.npz", "speed")));
    CHECK(is_right(load_solution("two.csv", "speed")));
    CHECK(is_right(load("two.csv", "speed", domain)));
    CHECK(is_right(load_solution("two.h5", std::string("/model/speed"))));
    CHECK(load("two.csv", "speed").values == expected);
    CHECK(load("two.h5", "mask", domain)(0, 5) == 1);
    CHECK(load("axes.npz", {}).time == 0.5);
    CHECK_ERROR(load("two.npz"), R"(it has "speed", "density", "x", "y")");
    CHECK_ERROR(load("two.csv", domain), R"("speed", "x", "density")");
    CHECK_ERROR(load("two.h5", "speed"), R"("mask", "model/speed", "model/x")");
    CHECK_ERROR(load("two.h5", "note"), "no plain real numbers");
    CHECK_ERROR(load("grey.png", "speed"), "no names");
    CHECK_ERROR(load_solution("turned.npz"), "transpose it");

    CHECK_ERROR(load("holes.csv", domain), "line 2, column 2 is empty");
    CHECK(is_right(load("holes.csv", domain, {.missing = 10})));
    CHECK(load("series.csv", line(3))(1) == 13);
    CHECK(load("counted.csv").column("3") == std::vector<double>{70, 71, 72, 73});
    CHECK(std::ranges::is_sorted(load("long.npz").values));

    const Array unwritten = load("unwritten.h5");
    CHECK(unwritten.values[0] == 1);
    CHECK(std::ranges::count(unwritten.values, 7) == 300 * 300 - 1);
    CHECK_ERROR(load("lzf.h5"), "the filter \"lzf\"");
    CHECK_ERROR(load("future.h5"), "newer HDF5 library");
    if (H5_VERS_MAJOR < 2) {
        CHECK_ERROR(load("latest.h5"), "newer HDF5 library");
    }

    CHECK(load("high.png", domain)(3, 7) == 800 * 73);
    CHECK(std::isnan(load("clear.png").values[0]));
    CHECK(load("bits.png").values == std::vector<double>{0, 0, 1, 1, 0, 0, 1, 1, 0, 0, 1, 1});
    CHECK(load_solution("grey.png")(1, 3) == 71);
    CHECK_ERROR(load("red.png"), "has a colour");
    CHECK_ERROR(load("claims.png"), "claims 9000 by 9000 pixels");

    for (const char* name : {"bomb.npz", "bomb.h5", "bomb.png"}) {
        CHECK_ERROR(load(name), "the cap for a file of its size is 134217728");
    }
    CHECK_ERROR(load("bzip.npz"), "another method than deflate");
    CHECK_ERROR(load("sheet.xlsx"), "no .npy file in it");

    const auto inflater = std::exchange(detail::make_inflater, nullptr);
    const auto png = std::exchange(detail::png_reader, nullptr);
    CHECK(is_right(load("axes.npz", domain)));
    CHECK_ERROR(load("packed.npz"), "link to hamlet::zlib");
    CHECK_ERROR(load("grey.png"), "link to hamlet::png");
    detail::make_inflater = inflater;
    detail::png_reader = png;
}
