"""The folder of one calibration. It never loses a file of the user's, nor a passed run to a failed one."""

import hashlib
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from lvbook.support.errors import InputError
from lvbook.support.files import check_folder, unpack
from lvbook.support.folders import MARKER, locked, write_together
from lvbook.surface.surface import FORMAT_VERSION

FAILED = "failed"  # the subfolder for a failed run beside a passed one
SUMS = ".lvbook-sha256"  # of each file as it was written
COPYING = 60  # seconds: in a folder with no sums, a file so much newer than the last of its set has been edited
# The files, and how the releases that kept no sums began each. None of those wrote curves.csv.
BEGINNINGS = {
    "surface.npz": rb"PK.{28}header\.npy",
    "fit.csv": rb"maturity,strike,kind,price,bid,ask,fitted,repriced,implied_vol,",
    "local_vol.csv": rb"maturity,strike,local_vol(,local_vol_low,local_vol_high)?(,covered)?\s+0(\.0)?,",
    "curves.csv": None,
    "report.html": rb"<!doctype html>.{,1000}<title>Local volatility: ",
    "metrics.json": rb'\{\s+"dataset": .*"reprice_rmse_pde": ',
}


def check_own(folder: Path, names: Iterable[str] = BEGINNINGS, inputs: Iterable[str] = ()) -> None:
    """Refuse a folder in which the results would replace one of the `inputs`, or a file that lvbook did not write."""
    check_folder(folder)
    for path in (folder / name for name in names):
        if path.exists() and any(Path(given).exists() and path.samefile(given) for given in inputs):
            raise InputError(f"{path} is the input, and the results would replace it. Give another --out.")
        if (path.exists() or path.is_symlink()) and not _is_own(path):
            raise InputError(
                f"{path} is not as lvbook wrote it, and the results would replace it. Move it, or give another --out."
            )


def publish(folder: Path, files: Mapping[str, bytes | str], passed: bool) -> Path:
    """Write the `files` of a run as one set, and return the folder that has them."""
    contents = {name: _bytes(content) for name, content in files.items()}
    with locked(folder):
        if passed or not _holds_a_pass(folder):
            check_own(folder, contents)
            earlier = (folder / SUMS).read_text().splitlines(True) if (folder / SUMS).exists() else []
            kept = [line for line in earlier if line.split()[-1] not in contents]
            sums = "".join([*kept, *(_sum(name, content) for name, content in contents.items())])
            write_together(folder, {SUMS: sums} | contents)  # first, so that no file is ever there without them
            return folder
    return publish(folder / FAILED, contents, passed)


def _bytes(content: bytes | str) -> bytes:
    return content.encode(errors="backslashreplace") if isinstance(content, str) else content


def _sum(name: str, content: bytes) -> str:
    return f"{hashlib.sha256(content).hexdigest()}  {name}\n"


def _is_own(path: Path) -> bool:
    if not path.is_file():
        return False
    if (sums := path.with_name(SUMS)).is_file():
        return _sum(path.name, path.read_bytes()).encode() in sums.read_bytes()
    beginning, last = BEGINNINGS.get(path.name), (path.with_name(name) for name in (MARKER, "metrics.json"))
    untouched = any(other.exists() and path.stat().st_mtime < other.stat().st_mtime + COPYING for other in last)
    return bool(untouched and beginning and re.match(beginning, path.read_bytes(), re.DOTALL))


def _holds_a_pass(folder: Path) -> bool:
    with suppress(InputError, KeyError):
        return bool(unpack(folder / "surface.npz", "surface", FORMAT_VERSION)[0]["metrics"]["passed"])
    return False
