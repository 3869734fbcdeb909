#include "support/files.hpp"

namespace {

using Numbers = std::vector<double>;

Array read(const std::string& bytes, const TextFormat& format = {}) {
    return load(written("data.csv", bytes), format);
}

std::string npy(const std::string& header, std::size_t bytes) {
    return std::string("\x93NUMPY\1\0", 8) + static_cast<char>(header.size()) + '\0' + header +
           std::string(bytes, '\0');
}

} // namespace

TEST_CASE("every kind of .npy array, and text in every encoding, gives the same values") {
    const InFolder folder("kinds");
    REQUIRE(python(R"(
a = np.arange(24).reshape(2, 3, 4)
for k, kind in enumerate("f2 f4 f8 i1 i2 i4 i8 u1 u2 u4 u8".split()):
    for ends in "<>":
        for order in "CF":
            with open(f"{kind}{ord(ends)}{order}.npy", "wb") as file:
                values = np.array(a if kind[0] == "u" else a - 5, ends + kind, order=order)
                np.lib.format.write_array(file, values, (1 + k % 3, 0))
for code in "utf-8-sig utf-16 utf-16-le utf-16-be utf-32 cp1252".split():
    text = "Vitesse à 20 °C\r\n" + "".join(f"{k - 5}\r\n" for k in range(24))
    open(f"{code}.txt", "wb").write(text.encode(code))
)"));
    CHECK(files_here() == 50);
    for (const auto& entry : fs::directory_iterator(".")) {
        const std::string name = entry.path().filename();
        CAPTURE(name);
        const Array array = load(name);
        const bool is_text = name.ends_with(".txt");
        CHECK(array.shape ==
              (is_text ? std::vector<std::size_t>{24, 1} : std::vector<std::size_t>{2, 3, 4}));
        for (std::size_t k = 0; k < 24; ++k) {
            CHECK(array.values[k] == static_cast<double>(k) - (name[0] == 'u' && !is_text ? 0 : 5));
        }
    }
}

TEST_CASE("text as people save it gives the clean file's values") {
    const InFolder folder("dialects");
    for (const char* bytes :
         {"0.001,-2.5\n3,4e10\n", "\uFEFF0.001,-2.5\r\n3,4e10", "0.001, -2.5\r3, 4e10\r",
          "0,001;-2,5\n3;4E+10\n", "sep=;\nx;c\n0.001;-2.5;\n\n3;4e10;\n", "0,001\t-2,5\n3\t4e10\n",
          "  0,001  -2,5\n  3  4e10\n", "\"0,001\",\"-2,5\"\n\"3\",\"4e10\"\n",
          "  1.0D-3 -0.25d+01\n\n  +3. .4E11\n",
          "Speeds in 2024\n,,\n\"x, m\",c\n0.001,-2.5\n\n3,4e10\n",
          "# x c\n0.001 -2.5 # first\n% more\n3\t4e10\n",
          ",x,c\n,0.001,\u22122.5\n,3,4e10\xc2\xa0\n\x1a",
          "#####\n# 2D speeds\n#####\nSensor 1,Sensor 2\n0.001,-2.5\n\uFF13,4e10\n",
          "0.001;-2.5\n3;40'000'000'000\n", "0,001;-2,5\n3;40.000.000.000\n",
          "0,001 -2,5\n3 40\u202f000\u202f000\u00a0000\n", "0.001,-2.5\n3,\"40,000,000,000\"\n",
          "2024-01-05\nx|c\n0.001|-2.5\n3|4e10\n"}) {
        CAPTURE(std::string(bytes));
        const Array table = read(bytes);
        CHECK(table.values == Numbers{0.001, -2.5, 3, 4e10});
        CHECK(table.shape == std::vector<std::size_t>{2, 2});
    }
    CHECK(read("0\n0,25\n0,5\n1\n").values == Numbers{0, 0.25, 0.5, 1});
    CHECK(read("depth\n1,5\n2,05\n").values == Numbers{1.5, 2.05});
    CHECK(read("i,j\n1,5\n2,7\n").column("j") == Numbers{5, 7});
    CHECK(read("0.1-100 1.5+101\n").values == Numbers{1e-101, 1.5e101});
    CHECK(read("1,5\n2,7\n", {.decimal = ','}).values == Numbers{1.5, 2.7});
    CHECK(read("1,5\n2,7\n", {.decimal = '.'}).values == Numbers{1, 5, 2, 7});
    CHECK(read("1.234,5;2\n", {.decimal = ','}).values == Numbers{1234.5, 2});
    CHECK(read("2\n1 2\n3 4\n", {.skip_lines = 1}).values == Numbers{1, 2, 3, 4});
    CHECK(nodes(read("x\n0\n0.1\n1\n")).nodes()[1] == 0.1);
}

TEST_CASE("faulty or ambiguous text is refused, by line") {
    const InFolder folder("faults");
    CHECK_ERROR(read("1,5\n2,7\n"), "may be one number or two");
    CHECK_ERROR(read("day,hour\n1,05\n2,12\n"), "may be one number or two");
    CHECK_ERROR(read("1,234\t5,678\n"), "may group thousands");
    CHECK_ERROR(read("1.234;0,5\n"), "name the decimal mark");
    CHECK_ERROR(read("1.5,2\n3\n"), "line 2 has 1 numbers, but line 1 has 2");
    CHECK_ERROR(read("1.5,2,3\n4,,6\n"), "line 2, column 2 is empty");
    CHECK_ERROR(read("1.5,,3\n4,5,6\n"), "line 1, column 2 is empty");
    CHECK_ERROR(read("1.5,2\n,4\n"), "line 2, column 1 is empty");
    CHECK_ERROR(read("1.5,2\n3,4\nTotal,6\n"), "line 3, column 1 is \"Total\"");
    CHECK_ERROR(read("x,c\n1.5,2.O\n3.5,4\n"), "line 2, column 2 is \"2.O\"");
    CHECK_ERROR(read("c\n#N/A\n1\n"), "\"#N/A\"");
    CHECK_ERROR(read("NA\n1\n"), "\"NA\"");
    CHECK_ERROR(read("1\n1e999\n"), "no number that a double holds");
    CHECK_ERROR(read("x,y,c\n1.5,2,\n3,4,\n"), "line 2, column 3 is empty");
    CHECK_ERROR(read("x,site\n1.5,north\n3,south\n"), "take a column of text out");
    CHECK_ERROR(read(""), "no row of numbers");
    CHECK_ERROR(read("\xff\xfe"
                     "1"),
                "ends within a character");
    CHECK_ERROR(read(std::string("\0\0\0\0\1", 5)), "binary");
    CHECK_ERROR(read("PK\3\4"), "archive");
    CHECK_ERROR(read("\x1f\x8b"), "gunzip");
    CHECK_ERROR(load("absent.csv"), "No such file");
    CHECK_ERROR(load("."), "folder");
    CHECK_ERROR(nodes(read("1 2\n3 4\n")), "pick one with column()");
    CHECK_ERROR(read("x c\n1 2\n").column("y"), R"(the file has "x", "c")");
}

TEST_CASE("a line that holds data is never dropped") {
    const InFolder folder("dropped");
    for (const std::string remark :
         {" ! left end", " % left", " // left", " #left", "\t# left", " # 1"}) {
        CAPTURE(remark);
        CHECK(read("0.0" + remark + "\n0.5\n1.0").values == Numbers{0, 0.5, 1});
    }
    for (const std::string cell :
         {"\"\"", "#N/D", "####", "#WERT!", "#\u041d/\u0414", "-", "5 %", "about 5"}) {
        for (const std::string& bytes :
             {"depth\n1.5\n" + cell + "\n3.5", "depth\n" + cell + "\n1.5\n3.5", cell + "\n1.5\n3.5",
              "1.5\n3.5\n" + cell}) {
            CAPTURE(bytes);
            CHECK_ERROR(read(bytes), "line ");
        }
    }
    CHECK_ERROR(read("0.0 left end\n0.5\n1.0"), "line 1, column 2 is \"left\"");
    CHECK_ERROR(read("a,b\n1,2\n,\n3,4\n"), "line 3, column 1 is empty");
    CHECK_ERROR(read("a,b\n,\n3,4\n"), "line 2, column 1 is empty");
    CHECK_ERROR(read("a\tb\n1\t2\n\t\n3\t4\n"), "line 3, column 1 is empty");
    CHECK_ERROR(read("1.5\t#N/A\n2.5\t#N/A\n"), "\"#N/A\"");
    CHECK_ERROR(read("a,b\n,1.5\n,2.5\n"), "line 2, column 1 is empty");
    const std::string holes = "a\tb\tc\n1 \t\t3\n4\t5\t";
    CHECK_ERROR(read(holes), "line 2, column 2 is empty");
    CHECK(read(holes, {.missing = -1}).values == Numbers{1, -1, 3, 4, 5, -1});
    CHECK(read("depth\n1.5\n\"\"\n3.5", {.missing = -1}).values == Numbers{1.5, -1, 3.5});
    CHECK_ERROR(read("a\tb\tc\n1\t\t3\n4\t5", {.missing = -1}), "line 3 has 2 numbers");
}

TEST_CASE("a file with two readings is refused with both, and the option for each gives it") {
    const InFolder folder("readings");
    const auto check = [](const std::string& bytes,
                          std::initializer_list<std::pair<TextFormat, Numbers>> both) {
        CAPTURE(bytes);
        for (const auto& [format, values] : both) {
            const std::string separator =
                format.separator == '\t' ? "\\t" : std::string(1, format.separator);
            const std::string option =
                detail::concatenate("{.decimal = '", std::string(1, format.decimal),
                                    "', .separator = '", separator, "'}");
            CHECK_ERROR(read(bytes), option.c_str());
            CHECK(read(bytes, format).values == values);
        }
    };
    check("x,depth\n0,120\n1,\"1,500\"\n2,7",
          {{{'.', 0, ','}, {0, 120, 1, 1500, 2, 7}}, {{',', 0, ','}, {0, 120, 1, 1.5, 2, 7}}});
    check("1,05\n2,12", {{{'.', 0, ','}, {1, 5, 2, 12}}, {{',', 0, '\t'}, {1.05, 2.12}}});
    check("Tiefe, m\n1,5\n2,7", {{{'.', 0, ','}, {1, 5, 2, 7}}, {{',', 0, '\t'}, {1.5, 2.7}}});
    check("1 234\t5 678\n", {{{',', 0, '\t'}, {1234, 5678}}, {{'.', 0, ' '}, {1, 234, 5, 678}}});
    CHECK_ERROR(read("1,05\n2,12"), "it is \"1 5\" with");
    CHECK_ERROR(read("1\t\t3\n4\t5\t"), "may have 2 cells or 3");
    CHECK_ERROR(read("1 234\n567\n"), "seem to group thousands");
    CHECK_ERROR(read(",2,3\n4,5,6\n"), "If the line has the coordinates");
    CHECK(read(",2,3\n4,5,6\n", {.missing = 1}).values == Numbers{1, 2, 3, 4, 5, 6});
    CHECK(read("a\tb\n1 234\t5 678\n2 345\t6 789").values == Numbers{1234, 5678, 2345, 6789});
    CHECK(read("100,200,300\n400,500,600\n").shape == std::vector<std::size_t>{2, 3});
    CHECK(read("x y\n100 200\n400 500\n").column("y") == Numbers{200, 500});
    CHECK(read("x,phi\n1,234\n2,500\n").column("phi") == Numbers{234, 500});
}

TEST_CASE("numbers are read to the last bit") {
    const InFolder folder("bits");
    CHECK(read("4.9e-324 1.7976931348623157e308 0.30000000000000004 -inf 0e999999999999999999999")
              .values ==
          Numbers{4.9e-324, 1.7976931348623157e308, 0.1 + 0.2, -detail::infinity, 0});
    CHECK_ERROR(read("1e-999"), "no number that a double holds");
    CHECK_ERROR(read("1\n0x10"), "no number that a double holds");
}

TEST_CASE("an ESRI grid has north first, and cells with no data") {
    const InFolder folder("esri");
    const std::string sizes = "ncols 3\nNROWS 2\n";
    const std::string header = sizes + "xllcorner 10\nyllcorner 20\ncellsize 0.5\n";
    const auto centres = grid(uniform(10.25, 11.25, 2), uniform(20.25, 20.75, 1));
    for (const std::string& bytes :
         {header + "NODATA_value -1\n1 2 3\n4 -1 6.5\n", header + "1 2 3 4\n-9999 6.5",
          header + "nodata_value -3.4028234663852886e+38\r\n1 2 3\r\n4 -3.4028235e38 6.5\r\n",
          sizes + "xllcenter 10,25\nyllcenter 20,25\ndx 0,5\ndy 0,5\nnodata_value nan\n1 2 3\n4 "
                  "nan 6,5\n"}) {
        CAPTURE(bytes);
        const Solution u = load_solution(written("dem.asc", bytes));
        CHECK(std::ranges::equal(u.axes(), centres.axes()));
        CHECK(same_bits(u.values(), Numbers{4, 1, std::nan(""), 2, 6.5, 3}));
        CHECK(same_bits(load("dem.asc", centres).values(), u.values()));
    }
    CHECK_ERROR(load("dem.asc", grid(uniform(10, 11.5, 2), uniform(20, 21, 1))),
                "run from 10.25 to 11.25");
    CHECK_ERROR(read(header + "1 2 3\n4 5    \n"), "claims 3 by 2 values, and it holds fewer");
    CHECK_ERROR(read(header + "1 2 3\n4 5 6 7\n"), "holds more");
    CHECK_ERROR(read("ncols 1e12\nnrows 1e12\n1\n"), "holds fewer");
    CHECK_ERROR(read(sizes + "cellsize 1\n1 2 3\n4 5 6\n"), "one of xllcorner and xllcenter");
    CHECK_ERROR(read(header + "byteorder 1\n1 2 3\n4 5 6\n"), "no keyword");
}

TEST_CASE("a .npy header is not believed") {
    const InFolder folder("headers");
    const std::string start = "{'descr': '<f8', 'fortran_order': False, 'shape': ";
    CHECK(read(npy(start + "(2L, 1L), }", 16)).values == Numbers{0, 0});
    CHECK_ERROR(read(npy(start + "(3,), }", 16)), "claims 3 values in 24 bytes, and it holds 16");
    CHECK_ERROR(read(npy(start + "(1,), }", 16)), "it holds 16");
    CHECK_ERROR(read(npy(start + "(100000000000,), }", 16)), "800000000000 bytes");
    CHECK_ERROR(read(npy(start + "(2305843009213693954,), }", 16)), "it holds 16");
    CHECK_ERROR(read(npy(start + "(4294967296, 4294967296), }", 0)), "it holds 0");
    CHECK_ERROR(read(npy(start + "(-2,), }", 16)), "is not a list");
    CHECK_ERROR(read(npy("{'descr': '<c16'}", 16)), "no plain real number");
    CHECK_ERROR(read(npy("{'descr': '|O'}", 16)), "no plain real number");
    CHECK_ERROR(read(std::string("\x93NUMPY\2\0\xff\xff\xff\xff{", 13)), "claims to be 4294967295");
}

TEST_CASE("values find their nodes") {
    const InFolder folder("nodes");
    const auto box = grid(uniform(0, 1, 1), uniform(0, 3, 3).periodic());
    const auto on_box = [&](const std::string& bytes) {
        const Solution u = load(written("u.txt", bytes), box);
        return Numbers(u.values().begin(), u.values().end());
    };
    const Numbers expected{1, 2, 3, 4, 5, 6};
    CHECK(on_box("1 2 3\n4 5 6\n") == expected);
    CHECK(on_box("1 2 3 1\n4 5 6 4\n") == expected);
    CHECK(on_box("0 0 1\n1 0 4\n0 1 2\n1 1.0001 5\n0 2 3\n1 2 6\n0 3 1\n") == expected);
    CHECK(on_box("c,Y (m),X (m)\n1,0,0\n2,1,0\n3,2,0\n4,0,1\n5,1,1\n6,2,1\n") == expected);
    CHECK(on_box("y,1,0\n0,4,1\n1,5,2\n2,6,3\n") == expected);
    CHECK_ERROR(on_box("x,y,c\n0,0,1\n1,0,4\n"), "no row for the node");
    CHECK_ERROR(on_box("1 4\n2 5\n3 6\n"), "transpose it");
    CHECK_ERROR(on_box("1 2 3 4 5 6\n"), "in C order");
    CHECK_ERROR(on_box("1 2\n3 4\n"), "holds 2 by 2 values, but the grid has 2 by 3 nodes");
    CHECK_ERROR(on_box("0 0 1\n1 0 4\n0 1 2\n"), "no row for the node at x = 0, y = 2");
    CHECK_ERROR(on_box("0 0 1\n1 0 4\n0 0 2\n"), "two rows");
    CHECK_ERROR(on_box("0 0 1\n1 0 4\n0 1.5 2\n"), "where the grid has no node");
}
