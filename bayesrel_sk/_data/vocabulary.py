"""The reserved column names and the ways to spell a censoring flag."""

FAILED, RIGHT, LEFT, INTERVAL = 0, 1, -1, 2

CENSORING_WORDS = {
    **dict.fromkeys(["f", "failed", "exact"], FAILED),
    **dict.fromkeys(["s", "c", "suspended", "censored", "right"], RIGHT),
    "left": LEFT,
    "interval": INTERVAL,
}

FLAG_COLUMNS = ("censored", "event", "failed")
RESERVED_COLUMNS = ("time", *FLAG_COLUMNS, "upper", "count", "entry", "group")
