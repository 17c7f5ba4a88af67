"""Atomic writes, and the archive of arrays and JSON that surfaces and checkpoints share."""

import io
import json
import os
import uuid
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from lvbook.support.arrays import Array
from lvbook.support.errors import InputError

PathLike = str | os.PathLike[str]

MAX_BYTES = 200 * 10**6
"""The largest input file, and the most that a compressed one may unpack to."""


def printable(name: PathLike) -> str:
    """A file's name as valid text, with any byte that is not UTF-8 written as in `\\xe9`."""
    try:
        return os.fsencode(name).decode(errors="backslashreplace")
    except UnicodeEncodeError:
        return os.fspath(name).encode(errors="backslashreplace").decode()


@contextmanager
def writing(path: PathLike) -> Iterator[None]:
    """Make any `OSError` inside name `path`, and not a temporary file or nothing."""
    try:
        yield
    except OSError as error:
        cause = f"Cannot write ({error.strerror or error}). Put that right, or choose another place"
        raise OSError(error.errno, cause, os.fspath(path)) from None


def write_to_disk(path: Path, content: bytes | str) -> None:
    """Write `path`, and wait until the disk has it."""
    with path.open("wb") as file:
        file.write(content.encode(errors="backslashreplace") if isinstance(content, str) else content)
        file.flush()
        os.fsync(file.fileno())


def write_atomic(path: PathLike, content: bytes | str) -> None:
    """Write `path` so that a reader, or a crash, finds either the old file or the whole new one."""
    path = Path(path)
    partial = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.partial")
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            write_to_disk(partial, content)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)


def check_folder(path: PathLike) -> None:
    """Refuse, before any work is done, an output folder that could not be written. Nothing is created."""
    existing = next(place for place in (Path(path).absolute(), *Path(path).absolute().parents) if place.exists())
    if not existing.is_dir() or not os.access(existing, os.W_OK | os.X_OK):
        raise InputError(f"Results cannot go in {path}: {existing} is not a writable folder. Give another --out.")


def plain(value: Any) -> Any:
    """`value` in the types of strict JSON, where a number that is not finite is null."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not np.isfinite(value) else value


def to_json(value: Any) -> str:
    """`value` as indented, strict JSON."""
    return json.dumps(plain(value), indent=1) + "\n"


def pack(what: str, version: int, header: Mapping[str, Any], arrays: Mapping[str, Array]) -> bytes:
    """An `.npz` archive of `arrays` and a JSON header that says what it is."""
    text = to_json({"format": f"lvbook {what}", "format_version": version, **header})
    members: dict[str, Any] = {"header": np.frombuffer(text.encode(), np.uint8), **arrays}
    buffer = io.BytesIO()
    np.savez_compressed(buffer, **members)
    return buffer.getvalue()


def damaged(path: PathLike, what: str, why: str) -> InputError:
    """The error for an archive that cannot be used."""
    remedy = "Restore it from a copy, or calibrate again" if what == "surface" else "Remove it, and run again"
    return InputError(f"{path} is damaged or is not an lvbook {what} ({why}). {remedy}.")


def unpack(path: PathLike, what: str, newest: int) -> tuple[dict[str, Any], dict[str, Array]]:
    """The header and arrays that `pack` wrote. Nothing in the file is executed."""
    if not Path(path).is_file():
        raise InputError(f"There is no {what} file at {path}. Check the path.")
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
                raise ValueError
        with np.load(path, allow_pickle=False) as stored:
            arrays = {name: np.asarray(stored[name]) for name in stored.files}
        header = json.loads(arrays.pop("header").tobytes())
        found, version = header["format"], int(header["format_version"])
    except (
        OSError, ValueError, KeyError, TypeError, EOFError, MemoryError, RuntimeError,
        zipfile.BadZipFile, zlib.error,
    ):  # fmt: skip
        raise damaged(path, what, "it is not an archive of arrays with a header") from None
    if found != f"lvbook {what}" or version < 1:
        raise damaged(path, what, f"its header says {found!r}, version {version}")
    if version > newest:
        raise InputError(f"{path} has format version {version}, and this lvbook reads up to {newest}. Upgrade lvbook.")
    return header, arrays
