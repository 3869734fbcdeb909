"""Writes the files that tools_test.cpp loads, with the programs that users would.

Unless a name says otherwise, each has x + 10 y on the nodes X and Y.
"""

import struct
import zipfile
import zlib
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
from PIL import Image

X, Y = np.linspace(0, 3, 4), np.linspace(1, 7, 4)
PHI = X[:, None] + 10 * Y


def write_archives():
    np.savez("plain.npz", PHI)
    np.savez("axes.npz", speed=PHI, x=X, y=Y, t=0.5)
    np.savez_compressed("packed.npz", phi=np.asfortranarray(PHI, "f4"), x=X, y=Y, note="words")
    np.savez("falling.npz", phi=PHI[:, ::-1], x=X, y=Y[::-1])
    for name, sparse in ("meshgrid", False), ("sparse", True):
        x, y = np.meshgrid(X, Y, sparse=sparse)
        np.savez(name, phi=x + 10 * y, x=x, y=y)
    np.savez("two.npz", speed=PHI, density=-PHI, x=X, y=Y)
    np.savez("turned.npz", phi=PHI[:3].T, x=X[:3], y=Y)
    np.savez_compressed("long.npz", np.random.default_rng(1).integers(9, size=300_000).cumsum())
    np.savez_compressed("bomb.npz", np.zeros(2**27 + 1, bool))
    with zipfile.ZipFile("bzip.npz", "w", zipfile.ZIP_BZIP2) as archive:
        archive.writestr("phi.npy", "")
    with zipfile.ZipFile("sheet.xlsx", "w") as archive:
        archive.writestr("xl/workbook.xml", "")


def write_tables():
    x, y = np.meshgrid(X, Y, indexing="ij")
    long = pd.DataFrame({"y": y.ravel(), "phi": PHI.ravel(), "x": x.ravel()})
    long.to_csv("long.csv")
    long.sample(frac=1, random_state=1).to_csv("shuffled.csv", sep=";", decimal=",")
    pd.read_csv("long.csv").to_csv("twice.csv")
    long.rename(columns={"phi": "speed"}).assign(density=1).to_csv("two.csv")
    long.pivot(index="y", columns="x", values="phi").to_csv("pivot.csv")
    pd.DataFrame(PHI).to_csv("counted.csv")
    pd.DataFrame(PHI, columns=list("abcd")).to_csv("lettered.csv")
    pd.DataFrame(PHI, index=X, columns=Y).to_csv("labelled.csv")
    pd.DataFrame(np.where(PHI == 10, np.nan, PHI)).to_csv("holes.csv")
    pd.Series(PHI[:, 0]).to_csv("series.csv")


def write_hdf5():
    with h5py.File("user_block.h5", "w", userblock_size=1024) as file:
        file["phi"] = PHI
    with h5py.File("two.h5", "w") as file:
        file["model/speed"], file["model/x"], file["model/y"] = PHI, X, Y
        file["mask"], file["note"] = PHI > 40, "words"
    with h5py.File("scales.h5", "w") as file:
        phi = file.create_dataset("phi", data=PHI.T, compression="gzip", shuffle=True)
        for index, (name, nodes) in enumerate({"y": Y, "x": X}.items()):
            file[name] = nodes
            file[name].make_scale(name)
            phi.dims[index].attach_scale(file[name])
    with h5py.File("unwritten.h5", "w") as file:
        file.create_dataset("phi", (300, 300), "f8", chunks=(10, 10), fillvalue=7)[0, 0] = 1
    with h5py.File("bomb.h5", "w") as file:
        file.create_dataset("phi", (2**14, 2**14), "f8", chunks=(10, 10))
    with h5py.File("lzf.h5", "w") as file:
        file.create_dataset("phi", data=np.zeros((50, 50)), compression="lzf")
    with h5py.File("latest.h5", "w", libver="latest") as file:
        file.create_dataset("phi", data=PHI, compression="gzip")
    # No library knows this version of the first structure yet.
    with h5py.File("future.h5", "w") as file:
        file["phi"] = PHI
    with open("future.h5", "r+b") as file:
        file.seek(8)
        file.write(b"\x63")


def write_pictures():
    rows = PHI.T[::-1]
    grey = Image.fromarray(rows.astype("u1"))
    grey.save("grey.png")
    Image.fromarray(rows.astype("u2")).save("deep.png")
    for mode in "P", "LA", "RGB", "RGBA":
        grey.convert(mode).save(f"{mode}.png")
    Image.fromarray(800 * rows.astype("u2")).save("high.png")
    grey.save("clear.png", transparency=10)
    Image.fromarray(rows[:, :3] > 40).save("bits.png")
    Image.new("RGB", (4, 4), "red").save("red.png")
    Image.new("1", (2**14, 2**13 + 1)).save("bomb.png")
    start, rest = Path("grey.png").read_bytes()[:12], Path("grey.png").read_bytes()[33:]
    header = b"IHDR" + struct.pack(">IIBBBBB", 9000, 9000, 8, 0, 0, 0, 0)
    Path("claims.png").write_bytes(start + header + struct.pack(">I", zlib.crc32(header)) + rest)


write_archives()
write_tables()
write_hdf5()
write_pictures()
