"""What the usual headings mean."""

import re
from collections.abc import Collection

from bayesrel_sk.files._cells import Cell, as_text


def _set(phrases: str) -> frozenset[str]:
    return frozenset(phrase.strip() for phrase in phrases.split(","))


UNIT_SYMBOLS = _set("h, hr, hrs, s, sec, min, d, yr, yrs, km, mi")
_UNITS = _set(
    "hours, hour, hrs, minutes, seconds, days, weeks, months, years, miles, km, kilometres, "
    "kilometers, cycles, revolutions, revs"
)
_TIME_WORDS = _UNITS | _set(
    "time, times, age, life, lives, lifetime, lifetimes, ttf, duration, runtime, mileage, "
    "odometer, distance, usage"
)
_TIME_FILLERS = UNIT_SYMBOLS | _set(
    "to, at, in, of, or, on, failure, fail, suspension, event, survival, operating, operation, "
    "running, run, service, test, total"
)
_DATE_FILLERS = _set("date, dates, datetime, on, at, of, time")
_FLAG_FILLERS = _set("is, has, was, still, right, unit, flag, indicator, code")

_CENSORED = _set("censored, suspended, suspension, running, working, survived")
_FAILED = _set("failed, failure, fail, event")
_STATUS = _set(
    "status, state, outcome, result, censor, cens, censoring, censoring type, f s, f or s, "
    "state f or s, failure status, pass fail"
)
_DATES = {
    "start": _set("start, started, install, installed, installation, commissioned, in service"),
    "end": _set("end, ended, stop, removed, removal, failed, failure, retired, last seen"),
}
_PHRASES = {
    "time": _set("t, lower, cycle count, number of cycles, state end time"),
    "count": _set(
        "count, counts, quantity, qty, number of units, no of units, number in state, pcs, "
        "anzahl, stück, stückzahl, aantal, antal, cantidad, quantité, quantità, quantidade"
    ),
    "upper": _set("upper, upper time, time upper"),
    "entry": _set("entry, entry age, entry time, age at entry"),
    "group": _set("group, groups"),
}
# Words that suggest a role without settling it.
_HINTS = {
    "time": _TIME_WORDS | {"h"},
    "status": _CENSORED
    | _FAILED
    | _set("status, state, censor, cens, censoring, failures, suspensions"),
    "count": _set("count, counts, quantity, qty"),
    "entry": _set("entry, start, truncation, truncated"),
}
_PERHAPS_COUNT = _set("n, number, units, freq, frequency")
_NUMBER_OF = re.compile(r"(?:number|no|num|nr|n|qty|quantity|count|anzahl) (?:of )?(.+)")
# "Number of" alone does not settle it: starts, repairs and blades are covariates.
_KINDS_OF_UNIT = _set(
    "units, items, parts, pieces, samples, specimens, devices, components, systems, assets, "
    "machines, products, assemblies, modules, vehicles, engines, motors, pumps, valves, bearings, "
    "fans, compressors, turbines, transformers, sensors, drives, lamps, subjects, patients, "
    "observations, cases"
)
_REASONS = _set("reason, reasons, cause, causes, disposition, fate, grund, ursache")
_CODE_PAIRS = [{"0", "1"}, {"y", "n"}, {"yes", "no"}, {"true", "false"}]
_BRACKETS = re.compile(r"[(\[][^()\[\]]*[)\]]")
_LONGEST_HEADING = 200


def words(cell: Cell) -> list[str]:
    """The words of a heading in lower case, however they were joined."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", as_text(cell)[:_LONGEST_HEADING])
    return re.findall(r"[^\W_]+", spaced.casefold())


def _core(cell: Cell, fillers: frozenset[str] = frozenset()) -> str:
    """The heading without its fillers and without the unit or remark in its brackets."""
    bare = _BRACKETS.sub(" ", as_text(cell)[:_LONGEST_HEADING])
    return " ".join(word for word in words(bare) if word not in fillers)


def _remark(cell: Cell) -> set[str]:
    """The words in a heading's brackets."""
    return set(words(" ".join(_BRACKETS.findall(as_text(cell)[:_LONGEST_HEADING]))))


def spells(name: str, heading: Cell) -> bool:
    """Whether `name` is the heading in any case and punctuation, with or without its unit."""
    return words(name) == words(heading) or " ".join(words(name)) == _core(heading) != ""


def best_matches(name: str, headings: Collection[str]) -> list[str]:
    """The headings that `name` spells most closely."""
    return (
        [heading for heading in headings if heading == name]
        or [heading for heading in headings if words(heading) == words(name)]
        or [heading for heading in headings if spells(name, heading)]
    )


def roles(heading: Cell) -> set[str]:
    """The arguments of the reader whose column usually has this heading."""
    core, date_core = _core(heading), _core(heading, _DATE_FILLERS)
    found = {role for role, phrases in _PHRASES.items() if core in phrases}
    found |= {role for role, phrases in _DATES.items() if date_core in phrases}
    core_words = set(core.split())
    if core_words & _TIME_WORDS and core_words <= _TIME_WORDS | _TIME_FILLERS:
        found.add("time")
    if _core(heading, _FLAG_FILLERS) in _CENSORED | _FAILED | _STATUS:
        found.add("status")
    remark = _remark(heading) - core_words
    if any(word.isalpha() for word in remark - {"n", "pcs", "units"}):
        # "Quantity (kg)" counts no units, and "T (K)" is no time.
        found.discard("count")
        if core_words == {"t"} and not remark <= _UNITS | UNIT_SYMBOLS:
            found.discard("time")
    return found


def hints_at(role: str, heading: str) -> bool:
    """Whether a heading that is not a usual one may still stand for this role."""
    heading_words = words(heading)
    if role == "count" and " ".join(heading_words) in _PERHAPS_COUNT:
        return True
    return not _HINTS[role].isdisjoint(heading_words)


def _counted(heading: str) -> str | None:
    """The "pumps" of "No. of pumps", "# pumps" or "Number of pumps"."""
    match = _NUMBER_OF.fullmatch(_core(re.sub(r"^#", "number ", heading)))
    return match[1] if match else None


def counts_units(heading: str) -> bool:
    """Whether a heading says that whole numbers under it are numbers of units."""
    return _core(_counted(heading) or "", _set("test, tested, on, in")) in _KINDS_OF_UNIT


def may_count_units(heading: str) -> bool:
    things = _counted(heading)
    if things is None:
        return _core(heading) in _KINDS_OF_UNIT
    return _TIME_WORDS.isdisjoint(things.split())


def gives_reason(heading: str) -> bool:
    """Whether a heading promises to say why a unit left service."""
    return not _REASONS.isdisjoint(words(heading))


def _has_legend(heading: str) -> bool:
    """A legend such as "(0 = yes)" or "(0 failed)" may reverse a heading. "(0/1)" does not."""
    remark = _remark(heading) - {"or"}
    explains_a_code = any(remark & codes and remark - codes for codes in _CODE_PAIRS)
    return explains_a_code or "=" in heading or ":" in heading.rstrip(":")


def meaning_of_true(heading: str) -> str | None:
    """What 1 or "yes" says under a heading: "failed", "censored", or None if it is open."""
    if _has_legend(heading):
        return None
    core = _core(heading, _FLAG_FILLERS)
    return "censored" if core in _CENSORED else "failed" if core in _FAILED else None


def is_time_unit(cell: Cell) -> bool:
    return " ".join(words(cell)) in _UNITS | UNIT_SYMBOLS
