"""How large a table may be. Each limit is far above any real salmon data set."""

from pvakit.errors import InputError, Problem

MAX_BYTES = 50_000_000
MAX_ROWS = 250_000
MAX_COLUMNS = 2_000
MAX_CELLS = 5_000_000
MAX_UNPACKED_BYTES = 100_000_000
#: Real workbooks shrink about tenfold when zipped. Small ones may shrink by any amount.
MAX_COMPRESSION, SMALL_WORKBOOK_BYTES = 100, 10_000_000
#: Problems of one kind in one column that are listed before the rest are only counted.
MAX_LISTED = 5


def enforce(size: int, limit: int, what: str) -> None:
    """Refuse a table that has more than ``limit`` of ``what``."""
    if size > limit:
        raise InputError(
            Problem(
                f"The file has more than the limit of {limit:,} {what}.",
                "Save only the rows and columns that you need in a new file.",
            )
        )
