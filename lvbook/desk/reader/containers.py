"""What is in a file: archives unpacked within the size limit, and Parquet as a table."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from pathlib import Path, PurePosixPath
from typing import IO, Any

import pandas as pd

from lvbook.desk.reader.limits import MAX_ROWS, MOST_FILES, check_size, too_many_rows
from lvbook.support.errors import InputError
from lvbook.support.files import MAX_BYTES, printable

COMPRESSED = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ\0": lzma.open}
NOT_TABLES = (".md", ".pdf", ".html", ".htm", ".png", ".jpg")
BROKEN = (OSError, EOFError, OverflowError, ValueError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


def members(source: Any) -> list[tuple[str, Any]]:
    """The name and content of a file, or of each file in an archive. A DataFrame or bytes are their own content."""
    if isinstance(source, pd.DataFrame | bytes):
        return [("", source)]
    try:
        path = Path(source)
    except TypeError:
        raise InputError(f"Give the path of a file or a DataFrame, not a {type(source).__name__}.") from None
    try:
        check_size(path.stat().st_size)
        with path.open("rb") as file:
            content = within(file, MAX_BYTES)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"The file cannot be read ({getattr(error, 'strerror', error)}). Check the path.") from None
    try:
        return _unpacked(printable(path.name), content)
    except InputError:
        raise
    except BROKEN:
        raise InputError(
            "The file is a damaged, truncated or protected workbook or archive. Download it again, or unpack it."
        ) from None


def opened(path: Any) -> IO[bytes]:
    """A file, which is decompressed as it is read."""
    with Path(path).open("rb") as file:
        start = file.read(8)
    opener: Any = next((opener for mark, opener in COMPRESSED.items() if start.startswith(mark)), open)
    return opener(path, "rb")


def within(file: IO[bytes], room: int) -> bytes:
    """The rest of `file`, read no further than `room` allows, whatever size it claims."""
    content = io.BytesIO()  # which, unlike a list of parts, gives up its bytes without a copy
    while part := file.read(2**22):
        check_size(content.tell() + len(part) + MAX_BYTES - room)
        content.write(part)
    return content.getvalue()


def _expanded(content: bytes, room: int) -> bytes:
    opener: Any = next((opener for mark, opener in COMPRESSED.items() if content.startswith(mark)), None)
    return within(opener(io.BytesIO(content)), room) if opener else content


def _unpacked(name: str, content: bytes) -> list[tuple[str, bytes]]:
    content = _expanded(content, MAX_BYTES)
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
            if len(result) == MOST_FILES:
                raise InputError(f"The archive holds more than {MOST_FILES} files, which is the limit. Keep one date.")
            result.append((path.name, _expanded(within(archive.open(member), room), room)))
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
    try:
        file = pyarrow.parquet.ParquetFile(io.BytesIO(content))
        if file.metadata.num_rows > MAX_ROWS:
            raise too_many_rows()
        check_size(sum(file.metadata.row_group(at).total_byte_size for at in range(file.metadata.num_row_groups)))
        batches, size = [], 0
        for batch in file.iter_batches(4096):
            check_size(size := size + batch.nbytes)
            batches.append(batch)
        return pyarrow.Table.from_batches(batches, file.schema_arrow).to_pandas()
    except InputError:
        raise
    except (pyarrow.ArrowException, KeyError, TypeError, *BROKEN):
        raise InputError("The Parquet file is damaged or truncated. Download it again.") from None
