import numpy as np
import pytest

from hamlet import *

box = grid(uniform(-1, 1, 6).periodic(), geometric(0, 1, 4, 3))
xs, ys = box.positions()


def test_numpy_reads_what_is_saved_and_it_loads_with_its_grid(tmp_path):
    save(Solution(box, xs + 10 * ys, time=0.5), tmp_path / "u.npz")
    assert np.array_equal(np.load(tmp_path / "u.npz")["phi"], xs + 10 * ys)
    for u in load(tmp_path / "u.npz", box), load_solution(tmp_path / "u.npz"):
        assert np.array_equal(u.values, xs + 10 * ys) and u.time == 0.5
        assert np.array_equal(u.positions(), box.positions())
        assert u(2.1, 0.3) == pytest.approx(u(0.1, 0.3))


def test_an_array_is_picked_by_its_name(tmp_path):
    np.savez(tmp_path / "two.npz", speed=xs, depth=ys)
    assert np.array_equal(load(tmp_path / "two.npz", box, dataset="depth").values, ys)
    with pytest.raises(error, match='it has "speed", "depth"'):
        load(tmp_path / "two.npz", box)


def test_keywords_settle_how_text_is_read(tmp_path):
    sheet = tmp_path / "sheet.csv"
    sheet.write_text("7 wells\nx;y;phi\n0;0;1,5\n0;1;2,5\n1;0;\n1;1;1.000\n")
    with pytest.raises(error, match="cannot load"):
        load_solution(sheet)
    u = load_solution(sheet, skip_lines=1, decimal=",", separator=";", missing=-1)
    assert u.values.tolist() == [[1.5, 2.5], [-1, 1000]]
    for wrong in {"decimal": ",,"}, {"skiprows": 1}, {"dataset": 3}, {"missing": "NA"}:
        with pytest.raises(TypeError, match=min(wrong)):
            load_solution(sheet, **wrong)
    with pytest.raises(error, match="0 or more"):
        load_solution(sheet, skip_lines=-1)
