// Damaged files must load or give a hamlet::error. The sanitizers watch these too.

#include "support/files.hpp"

#include <hamlet/hdf5.hpp>
#include <hamlet/png.hpp>
#include <hamlet/zlib.hpp>

#include <random>

namespace {

/// Gives `use` many damaged copies of a file, and checks that some pass and some are refused.
void mutate(const std::string& clean, int rounds, const std::function<void(const fs::path&)>& use) {
    std::mt19937 random(1);
    const std::vector<std::string> pieces{",", ";",          ".",        "\n",       "\"",  "-",
                                          "e", "9999999999", "(",        ")",        "'",   " ",
                                          "#", "nan",        "\xff\xfe", "\xc2\xa0", {'\0'}};
    int refused = 0;
    for (int round = 0; round < rounds; ++round) {
        std::string bytes = clean;
        for (auto edits = 1 + random() % 3; edits > 0 && !bytes.empty(); --edits) {
            const std::size_t at = random() % bytes.size();
            switch (random() % 8) {
            case 0: bytes.resize(at); break;
            case 1: bytes.erase(at, 1 + random() % 4); break;
            case 2: bytes.insert(at, pieces[random() % pieces.size()]); break;
            case 3: bytes[at] = pieces[random() % pieces.size()][0]; break;
            case 4: bytes[at] = static_cast<char>(random()); break;
            default: bytes[at] = static_cast<char>(bytes[at] ^ 1 << random() % 8);
            }
        }
        try {
            use(written("mutant", bytes));
        } catch (const error&) {
            ++refused;
        }
    }
    CHECK(refused > 0);
    CHECK(refused < rounds);
}

std::string with_png_checksums(std::string bytes) {
    for (std::size_t at = 8, size = 0; at + 12 <= bytes.size(); at += 12 + size) {
        size = detail::unsigned_in(std::string_view(bytes).substr(at, 4), true);
        if (at + 12 + size <= bytes.size()) {
            const std::string sum = detail::little_endian(
                crc32_z(0, reinterpret_cast<const Bytef*>(&bytes[at + 4]), 4 + size), 4);
            std::reverse_copy(sum.begin(), sum.end(), &bytes[at + 8 + size]);
        }
    }
    return bytes;
}

void load_onto_grid(const fs::path& path) {
    const Array array = load(path);
    std::size_t count = 1;
    for (const std::size_t size : array.shape) {
        count *= size;
    }
    REQUIRE(count == array.values.size());
    REQUIRE(load(path, square(2)).values().size() == 9);
}

} // namespace

TEST_CASE("damaged arrays and tables") {
    const InFolder folder("mutants");
    for (const char* name : {"u.npy", "u.npz", "u.csv", "u.h5"}) {
        save(sample(x / 4 + y, square(2)), name);
        mutate(contents(name), 1500, load_onto_grid);
    }
    const std::string european = "Titre\r\na;b;c\r\n\"1,5\";2;3\r\n4;5D-1;6\r\n\r\n7;8;-9,25\r\n";
    mutate(european, 1500, load_onto_grid);
    std::string wide = "\xff\xfe";
    for (const char c : european) {
        wide += {c, '\0'};
    }
    mutate(wide, 1500, load_onto_grid);
}

TEST_CASE("damaged archives, pictures, maps and matrices") {
    const InFolder folder("mutant_tools");
    REQUIRE(python(R"(
from PIL import Image
a, side = np.arange(9, dtype="u1").reshape(3, 3), np.linspace(-1, 1, 3)
np.savez_compressed("packed.npz", phi=a, x=side, y=side)
Image.fromarray(a).save("grey.png")
Image.fromarray(a).convert("RGB").quantize().save("palette.png", transparency=1)
)"));
    // Checksums let little through, and what they do must be right.
    for (const char* name : {"packed.npz", "grey.png", "palette.png"}) {
        const Array clean = load(name);
        mutate(contents(name) + std::string(40, ' '), 1500, [&](const fs::path& path) {
            load_onto_grid(path);
            REQUIRE(same_bits(load(path).values, clean.values));
        });
    }
    // With its checksums mended, the damage reaches the sizes and the pixels.
    for (const char* name : {"grey.png", "palette.png"}) {
        mutate(contents(name), 1500, [](const fs::path& path) {
            load_onto_grid(written(path, with_png_checksums(contents(path))));
        });
    }
    for (const char* clean :
         {"ncols 3\nnrows 3\nxllcenter -1\nyllcenter -1\ncellsize 1\n1 2 3\n4 -9999 6\n7 8 9\n",
          "y,-1,0.0,1\n-1,1,2,3 # a\n0,4,\"5,000.5\",6\n1,7,8,9\n",
          "#####\n# b\n#####\n,x,c\n0,-1,1\n1,0,2\n2,1,3\n"}) {
        mutate(clean, 1500, [](const fs::path& path) {
            const Solution u = load_solution(path, {.missing = 0});
            REQUIRE(u.values().size() == detail::node_count(u.axes()));
        });
    }
}

TEST_CASE("a damaged checkpoint is refused, or restores the same state") {
    const InFolder folder("mutant_checkpoints");
    auto run = stepper(phi_t + p + q, x * y, square(6), 1);
    run.step();
    save_checkpoint(run, "clean.h5");
    const Solution stored = run.solution();
    mutate(contents("clean.h5"), 400, [&](const fs::path& path) {
        load_checkpoint(run, path);
        REQUIRE(same_bits(run.values(), stored.values()));
        REQUIRE(run.time() == stored.time());
    });
}
