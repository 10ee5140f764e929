"""The sizes past which a file is refused."""

MAX_FILE_BYTES = 50_000_000
MAX_UNPACKED_BYTES = 200_000_000
MAX_ROWS = 1_048_576  # a full Excel sheet
MAX_COLUMNS = 1_000
MAX_CELLS = 10_000_000


def check_size(size: int, limit: int, what: str) -> None:
    """Refuse a file that has more than `limit` of `what`."""
    if size > limit:
        raise ValueError(
            f"The file is past the limit of {limit:,} {what}. Keep only the rows and columns "
            "that are needed, or load it with pandas and pass that table to fit."
        )
