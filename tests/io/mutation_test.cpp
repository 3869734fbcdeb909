// Damaged files must load or give a hamlet::error. The sanitizers watch these too.

#include "support/files.hpp"

#include <hamlet/hdf5.hpp>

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
    for (const char* name : {"u.npy", "u.csv", "u.h5"}) {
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
