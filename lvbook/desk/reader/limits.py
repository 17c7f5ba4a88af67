"""How much the reader takes. Each limit is well above a day's chain of the S&P 500, and is itself allowed."""

from lvbook.support.errors import InputError
from lvbook.support.files import MAX_BYTES

MAX_ROWS = 1_000_000  # in a file of several quote dates
MOST_OPTIONS = 250_000  # of one quote date
MOST_MATURITIES = 500
MOST_FILES = 500
MOST_BLANK_BYTES = 25 * 10**6  # in a text with little else. A spreadsheet's million rows of commas are within it
MOST_EMPTY_CELLS = 2_000_000  # in a workbook, each of which takes memory


def check_count(count: int, limit: int, what: str, remedy: str) -> None:
    """Refuse more of `what` than the `limit`."""
    if count > limit:
        raise InputError(f"There are {count:,} {what}, and the limit is {limit:,}. {remedy}")


def check_rows(count: int) -> None:
    """Refuse more rows than the limit. They need be counted only to just past it."""
    if count > MAX_ROWS:
        raise InputError(f"There are more than {MAX_ROWS:,} rows, which is the limit. Keep one quote date.")


def check_size(size: int) -> None:
    """Refuse more bytes than the limit."""
    if size > MAX_BYTES:
        raise InputError(f"The file holds more than {MAX_BYTES // 10**6} MB, which is the limit. Keep one date.")


def check_blank(blank: int, size: int) -> None:
    """Refuse a text of `size` bytes that is nearly all `blank` ones, if there are many."""
    if blank > max(MOST_BLANK_BYTES, 0.9 * size):
        raise InputError(
            f"The file is nearly all blank lines and empty cells: {blank // 10**6} MB of them, and the limit is "
            f"{MOST_BLANK_BYTES // 10**6} MB. Remove them, or export it again."
        )
