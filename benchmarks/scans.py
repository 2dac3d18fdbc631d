"""Reading and preparing scans as they grow, and the cost of properties per voxel."""

import argparse
import gzip
import json
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import cases
import numpy as np
from comparing import in_turn
from probe import launch
from ratios import iteration

READ = """
import json, sys, time, voxmech, probe, nibabel, nrrd, scipy.io, scipy.ndimage, py_aimio, pydicom
before, start = probe.peak_bytes(), time.perf_counter()
voxmech.read_microstructure(sys.argv[1], **json.loads(sys.argv[2]))
print(time.perf_counter() - start, probe.peak_bytes() - before)
"""
PREPARED = {"downsample": 2, "threshold": "otsu"}


def properties() -> None:
    with tempfile.TemporaryDirectory() as folder:
        np.save(foam := f"{folder}/foam.npy", cases.foam(96))
        for scheme in ("tetra2", "hex8", "hex1s"):
            for size, *names in ((128, "elastic", "graded"), (foam, "scan", "graded_scan")):
                runs = {n: partial(iteration, n, size, scheme=scheme) for n in names}
                in_turn({f"{name}, {scheme}": run for name, run in runs.items()}, "ns")
    names = ("elastic", "textured")
    in_turn({name: partial(iteration, name, 64, scheme="hex1s") for name in names}, "ns")


def _writers() -> dict[str, Callable[[str, np.ndarray], object]]:
    import nibabel
    import nrrd
    import py_aimio
    import scipy.io
    import tifffile

    return {
        "npy": np.save,
        "npz": np.savez_compressed,
        "tif": lambda path, grey: tifffile.imwrite(path, grey.T, compression="lzw"),
        "nii.gz": lambda path, grey: nibabel.save(nibabel.Nifti1Image(grey, np.eye(4)), path),
        "nrrd": lambda path, grey: nrrd.write(path, grey, compression_level=1),
        "aim": lambda path, grey: py_aimio.write_aim(path, grey.T.astype("i2")),
        "mat": lambda path, grey: scipy.io.savemat(path, {"grey": grey}),
        "raw.gz": lambda path, grey: Path(path).write_bytes(gzip.compress(grey.tobytes("F"), 1)),
        "ang": _write_map,
    }


def _write_map(path: str, grey: np.ndarray) -> None:
    """With a point for each 250 voxels."""
    y, x = np.indices((grey.size // 80_000, 320)).reshape(2, -1)
    angles = np.random.default_rng(0).uniform(0, 3, (3, len(x)))
    np.savetxt(path, np.transpose([*angles, x, y, *np.ones((3, len(x)))]), "%.6g")


def reading() -> None:
    """Of 256^3 voxels and of ten times that, downsampled by 2 and thresholded by Otsu's rule."""
    grey = np.ascontiguousarray(60 + 120 * cases.foam(128).repeat(2, 0).repeat(2, 1).repeat(2, 2))
    grey += np.random.default_rng(0).integers(0, 4, grey.shape, np.uint8)
    for suffix, write in _writers().items():
        for volume in (grey, np.tile(grey, (2, 1, 5))):
            raw = {"shape": volume.shape, "dtype": "u1"} if "raw" in suffix else {}
            keys = json.dumps({} if suffix == "ang" else PREPARED | raw)
            with tempfile.TemporaryDirectory() as folder:
                write(path := f"{folder}/scan.{suffix}", volume)
                said = launch(1, sys.executable, "-c", READ, path, keys, cwd=sys.path[0])[0]
            seconds, peak = map(float, said.split())
            print(f"  {suffix:7}{seconds:7.2f} s {peak / 1e6:6.0f} MB", end="")
        print(flush=True)


if __name__ == "__main__":
    measures = {f.__name__: f for f in (properties, reading)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "measures", nargs="*", default=measures, help=f"among: {' '.join(measures)}"
    )
    for chosen in parser.parse_args().measures:
        print(chosen)
        measures[chosen]()
