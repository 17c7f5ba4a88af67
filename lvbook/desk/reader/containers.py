"""What is in a file: archives unpacked within the size limit, and Parquet as a table."""

import bz2
import gzip
import io
import lzma
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path, PurePosixPath
from typing import IO, Any

import pandas as pd

from lvbook.desk.reader.limits import MOST_FILES, check_count, check_rows, check_size
from lvbook.support.errors import InputError
from lvbook.support.files import MAX_BYTES, printable

COMPRESSED = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ\0": lzma.open}
NOT_TABLES = (".md", ".pdf", ".html", ".htm", ".png", ".jpg")


@contextmanager
def damaged(what: str) -> Iterator[None]:
    """Turn whatever another library raises on a file into an `InputError`. A panic of Rust code is no `Exception`."""
    try:
        yield
    except (InputError, MemoryError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except BaseException as error:
        if reason := getattr(error, "strerror", None):
            raise InputError(f"The file cannot be read ({reason}). Check the path.") from None
        raise InputError(f"The file is a damaged, truncated or protected {what}. Download or save it again.") from None


def members(source: Any) -> list[tuple[str, Any]]:
    """The name and content of a file, or of each file in an archive. A DataFrame or bytes are their own content."""
    if isinstance(source, pd.DataFrame | bytes):
        return [("", source)]
    if not isinstance(source, str | PathLike):
        raise InputError(f"Give the path of a file or a DataFrame, not a {type(source).__name__}.")
    with damaged("workbook or archive"):
        check_size(Path(source).stat().st_size)
        with opened(source) as file:
            return _unpacked(printable(Path(source).name), within(file, MAX_BYTES))


@contextmanager
def opened(path: Any) -> Iterator[IO[bytes]]:
    """A file, which is decompressed as it is read."""
    with Path(path).open("rb") as file:
        yield _expanded(file)


def _expanded(file: Any) -> IO[bytes]:
    opener: Any = next((opener for mark, opener in COMPRESSED.items() if file.peek(8).startswith(mark)), None)
    return opener(file) if opener else file


def within(file: IO[bytes], room: int) -> bytes:
    """The rest of `file`, read no further than `room` allows, whatever size it claims."""
    content = io.BytesIO()  # which, unlike a list of parts, gives up its bytes without a copy
    while part := file.read(2**22):
        check_size(content.tell() + len(part) + MAX_BYTES - room)
        content.write(part)
    return content.getvalue()


def _unpacked(name: str, content: bytes) -> list[tuple[str, bytes]]:
    if not content.startswith(b"PK\x03\x04"):
        return [(name, content)]
    archive, room = zipfile.ZipFile(io.BytesIO(content)), MAX_BYTES
    result: list[tuple[str, bytes]] = []
    if {"[Content_Types].xml", "mimetype", "xl/workbook.xml"} & set(archive.namelist()):
        return [(name, content)]
    for member in archive.infolist():
        path = PurePosixPath(member.filename)
        aside = path.suffix.lower() in NOT_TABLES or path.stem.lower() in ("readme", "license", "licence")
        if not (member.is_dir() or aside or any(part.startswith((".", "__MACOSX")) for part in path.parts)):
            check_count(len(result) + 1, MOST_FILES, "files or more in the archive", "Keep one date.")
            result.append((path.name, within(_expanded(archive.open(member)), room)))
            room -= len(result[-1][1])
    if not result:
        raise InputError("The archive holds no table. Download it again.")
    return result


def parquet(content: bytes) -> pd.DataFrame:
    """The table in a Parquet file."""
    try:
        import pyarrow.parquet
    except ImportError:
        raise InputError("Reading Parquet needs lvbook's extra `parquet`. Run: pip install pyarrow") from None
    with damaged("Parquet table"):
        file = pyarrow.parquet.ParquetFile(io.BytesIO(content))
        check_rows(file.metadata.num_rows)
        check_size(sum(file.metadata.row_group(at).total_byte_size for at in range(file.metadata.num_row_groups)))
        batches, size = [], 0
        for batch in file.iter_batches(4096):
            check_size(size := size + batch.nbytes)
            batches.append(batch)
        return pyarrow.Table.from_batches(batches, file.schema_arrow).to_pandas()
