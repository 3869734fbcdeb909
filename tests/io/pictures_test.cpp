#include "support/files.hpp"

#include <fcntl.h>

namespace {

bool is_picture(const fs::path& path) {
    const std::string bytes = contents(path);
    return bytes.starts_with("\x89PNG\r\n") && bytes.ends_with("IEND\xae\x42\x60\x82") &&
           bytes.size() > 4000;
}

} // namespace

TEST_CASE("pictures are drawn in any dimension, of any data, under any name") {
    const InFolder folder("any");
    const auto check = [&](const Solution& u, const char* name) {
        save(u, name);
        CHECK(is_picture(name));
    };
    check(sample(sin(pi * x), ring(40)), "curve.png");
    check(sample(1e-30 * sin(pi * x), ring(40)), "tiny.png");
    check(sample(0, line(4)), "flat.png");
    check(sample(7, square(4)), "flat map.png");
    check(sample(x + y * y, grid(uniform(0, 3, 30), uniform(-1, 1, 9))),
          "|it's \"$(a)\" `b`;\n.png");
    check(sample(x + y * y + z, grid(uniform(0, 2, 8), uniform(-1, 1, 8), uniform(0, 20, 8))),
          "slice.png");
    CHECK(contents("curve.png") != contents("flat.png"));
    CHECK(files_here() == 6);
}

TEST_CASE("panels show every kind of domain") {
    const InFolder folder("panels");
    const auto ring = embedded(square(30), max(x * x + y * y - 0.8, 0.1 - x * x - y * y));
    const auto polar = curvilinear(grid(uniform(1, 2, 8), uniform(0, 2 * pi, 40).periodic()),
                                   vec(x * cos(y), x * sin(y)));
    const auto side = uniform(-1, 1, 16);
    const Solution ball =
        sample(x + y + z - 0.6, embedded(grid(side, side, side), norm(vec(x, y, z - 0.6)) - 0.5));
    std::vector<Panel> panels{contours(ball), contours(slice(ball, x == 0.3)),
                              curves({{slice(ball, x == 0, z == 0.6), "Across"}}),
                              curves({{sample(x * x, embedded(line(20), 0.3 - abs(x))), "A gap"}}),
                              zero_level({{sample(1, square(4)), "None"}})};
    for (const Solution& u : {sample(x * y - 0.2, ring), sample(x * y - 0.7, polar),
                              sample(x * y - 0.2, grid(geometric(0, 1, 12, 9), side))}) {
        panels.insert(panels.end(), {mesh(u), contours(u), surface(u), zero_level(u)});
    }
    save(panels, "all.png", 4);
    CHECK(is_picture("all.png"));

    CHECK_ERROR(save(panels, "all.npy"), "use .png");
    CHECK_ERROR(save(panels, "all.png", 0), "one column");
    CHECK_ERROR(surface(sample(x, line(4))), "2 or more axes, but it has 1");
    CHECK_ERROR(curves({{sample(x, ring)}}), "1 axis, but it has 2");
    CHECK_ERROR(slice(ball, z == 2), "the grid covers [-1, 1]");
    CHECK_ERROR(slice(ball, z == -0.9), "misses the embedded domain");
    CHECK_ERROR(slice(ball, y == 0, y == 0.1), "each may be fixed once");
    CHECK_ERROR(save(Solution(line(1), {0, NAN}), "u.png"), "not finite at x = 1");
}

TEST_CASE("a slice holds the values where it lies") {
    const auto side = uniform(0, 1, 6);
    const Solution u =
        sample(x + 2 * y * y + 3 * z + 4 * coordinate<3>, grid(side, side, side, side));
    CHECK(slice(u, y == 0.3, x == 0.1).value(0.2, 0.9) == doctest::Approx(4.48).epsilon(1e-13));
    CHECK(slice(u, x == 0.1).value(0.3, 0.2) == doctest::Approx(2.88).epsilon(1e-13));
}

TEST_CASE("titles stay text in every format") {
    const InFolder folder("titles");
    const std::string title =
        R"("it's" `touch ran` @x \n \ <b>&amp; &#x0; ]]> φ_t^2 %s; !touch ran)";
    const Solution u = sample(x * y, square(8));
    const std::vector panels{curves({{sample(x, line(4)), title}}, title + "\n\x01\xff"),
                             contours(u, title), surface(u, title),
                             zero_level({{u, title}}, title)};
    for (const char* name : {"all.png", "all.svg", "all.gif"}) {
        save(panels, name, 2);
    }
    CHECK(!fs::exists("ran"));
    written("title", title);
    CHECK(python(R"(
from xml.etree import ElementTree
texts = ["".join(e.itertext()).strip() for e in ElementTree.parse("all.svg").iter() if e.tag.endswith("}text")]
assert texts.count(open("title", encoding="utf8").read()) == 6, texts
assert "x" in texts and "y" in texts
# A control character in a title is drawn as a large black glyph.
from PIL import Image
assert (np.array(Image.open("all.png").convert("L")) < 10).mean() < 0.02
)"));
}

TEST_CASE("labels differ, and keep clear of each other") {
    const InFolder folder("labels");
    const auto far = uniform(5e6, 5e6 + 10, 10);
    const Solution u = sample(x, line(4));
    save(curves({{sample(1e9 + sin(x), grid(far)), "far"}}), "far.svg");
    save(sample(1e-9 * (x - y) + 1, grid(far, far)), "map.svg");
    save(surface(sample(x + 1 + 1e-15, square(4))), "near_zero.svg");
    save({curves({{u, "first"}, {u, "second"}}), curves({{u}})}, "key.svg");
    CHECK(python(R"py(
import re
from xml.etree import ElementTree
def labels(name):
    for group in ElementTree.parse(name).iter():
        if (at := re.match(r"translate\((.*?),(.*?)\)", group.get("transform", ""))) and "font-size" in group.attrib:
            yield "".join(group.itertext()).strip(), float(at[1]), float(at[2]), float(group.get("font-size"))
for name, most in ("far.svg", 1), ("map.svg", 2):
    words = [label[0] for label in labels(name)]
    assert {"5000000", "5000005", "5000010"} <= set(words), words
    assert max(map(words.count, words)) == most, words
assert max(len(label[0]) for label in labels("near_zero.svg") if label[0][0] != "φ") <= 4
down = {text: (y, size) for text, x, y, size in labels("key.svg") if x < 480 and (text != "0.5" or x > 240)}
for above, below in ("0.5", "x"), ("x", "first"):
    assert down[below][0] - down[above][0] >= down[below][1], down
)py"));
}

TEST_CASE("a picture is saved while the standard streams are closed") {
    const InFolder folder("closed");
    for (const int last : {STDIN_FILENO, STDERR_FILENO}) {
        std::vector<int> kept;
        for (int stream = 0; stream <= last; ++stream) {
            kept.push_back(fcntl(stream, F_DUPFD, 3));
            close(stream);
        }
        save(sample(x, line(4)), "u.png");
        for (int stream = 0; const int copy : kept) {
            dup2(copy, stream++);
            close(copy);
        }
        CHECK(is_picture("u.png"));
    }
}

TEST_CASE("a run becomes an animation on one scale, or an overlay") {
    const InFolder folder("animation");
    std::vector<Solution> discs;
    std::vector<Solution> waves;
    for (const double time : {0.0, 0.2, 0.4}) {
        discs.push_back(sample(norm(vec(x, y)) - 0.3 - t, square(20), time));
        waves.push_back(sample(sin(pi * x) * (1 - t), ring(30), time));
    }
    for (const std::string type : {".gif", ".png", ".svg"}) {
        save(discs, "discs" + type);
        save(waves, "waves" + type);
    }
    CHECK(python(R"(
from PIL import Image, ImageSequence
for name in "waves.gif", "discs.gif":
    frames = [np.array(frame.convert("RGB"), int) for frame in ImageSequence.Iterator(Image.open(name))]
    assert len(frames) == 3 and (frames[0] != frames[1]).any()
# The values fall, so on one scale the picture darkens.
green = [frame[150:400, 150:400, 1].mean() for frame in frames]
assert green[0] > green[1] + 10 > green[2] + 20, green
)"));
}

TEST_CASE("a missing or failing gnuplot is named, and loses nothing") {
    const InFolder folder("gnuplot");
    const Solution u = sample(x, line(4));
    written("old.png", "earlier");
    const std::string search_path = std::getenv("PATH");
    setenv("PATH", fs::current_path().c_str(), 1);
    CHECK_ERROR(save(u, "old.png"), "apt-get install gnuplot-nox");
    fs::permissions(written("gnuplot", "#!/bin/sh\necho no terminal >&2\nexit 1\n"),
                    fs::perms::owner_all);
    CHECK_ERROR(save(u, "old.png"), "no terminal");
    setenv("PATH", search_path.c_str(), 1);
    CHECK(contents("old.png") == "earlier");
    CHECK(files_here() == 2);
}
