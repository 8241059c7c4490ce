"""The keywords of a search and of a compression, and their checked forms."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from typing import Any, Literal, TypeAlias, TypedDict

from cslp._native import Compressor

Patterns: TypeAlias = str | bytes | Sequence[str | bytes]
Alternatives: TypeAlias = list[bytes]
ForFiles: TypeAlias = Mapping[str, str] | str | Sequence[str]
"""Values by globs of the files' names, or as the flags take them: `"GLOB=VALUE"`."""

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
MICROSECOND = timedelta(microseconds=1)
SYNTAXES = ("basic_regexp", "extended_regexp", "fixed_strings", "perl_regexp")


class GrepOptions(TypedDict, total=False):
    """The long flags of `cslp grep`, with `_` for `-`. `None` is the default."""

    basic_regexp: bool
    extended_regexp: bool
    fixed_strings: bool
    perl_regexp: bool
    ignore_case: bool
    word_regexp: bool
    line_regexp: bool
    invert_match: bool
    max_errors: int | None
    and_: Patterns | None
    andnot: Patterns | None
    crlf: bool
    null_data: bool
    encoding: str | None
    binary_files: Literal["text", "without-match"]

    since: str | date | None
    until: str | date | None
    time_zone: str | None
    time_format: str | None
    time_format_for: ForFiles | None
    time_zone_for: ForFiles | None
    time_base: str | date | None
    year: int | None
    records: bool
    record_start: str | bytes | None

    where: Patterns | None
    extract: str | Sequence[str] | None
    separator: str | None
    header: bool
    fields: str | Sequence[str] | None
    """Fill in `Hit.fields` with these."""

    max_count: int | None
    tail: int | None
    before_context: int | None
    after_context: int | None
    context: int | None
    merge: bool
    members: bool
    recursive: bool

    engine: Literal["auto", "classes", "ac", "bm", "expand"]
    threads: int | None
    shard: str | tuple[int, int] | None

    line_times: bool
    """Fill in `Hit.time`."""
    salvage: bool
    """Warn of damage, and search on after it."""
    utf8: bool
    """False makes each byte a character, as the C locale does."""


class CompressOptions(TypedDict, total=False):
    """The long flags of `cslp compress` that shape the archive. `None` is the default."""

    method: Literal["repair", "repair-exact", "sequitur", "lzw", "lz78", "lzss", "bpe"]
    best: bool
    block_size: int | str | None
    threads: int | None


SWITCHES = {name for name, kind in GrepOptions.__annotations__.items() if kind is bool}
NUMBERS = {name for name, kind in GrepOptions.__annotations__.items() if kind == int | None}
_LARGEST = {"max_errors": 2**32 - 1, "year": 9999, "threads": 1024}


@dataclass(frozen=True)
class TableSettings:
    """What `aggregate` or `templates` asks for."""

    of_kinds: bool = False
    by: Sequence[str] = ()
    every: str | None = None
    measures: Sequence[str] = ()
    top: int | None = None
    new_since: str | None = None


@dataclass(frozen=True)
class Settings:
    """A search as the native module takes it. It can be pickled."""

    patterns: Alternatives
    and_: list[Alternatives]
    andnot: list[Alternatives]
    basic_regexp: bool = False
    extended_regexp: bool = False
    fixed_strings: bool = False
    perl_regexp: bool = False
    ignore_case: bool = False
    word_regexp: bool = False
    line_regexp: bool = False
    invert_match: bool = False
    max_errors: int = 0
    crlf: bool = False
    null_data: bool = False
    utf8: bool = True
    encoding: str = "auto"
    binary_files: str = "text"

    since: str | None = None
    until: str | None = None
    time_zone: str | None = None
    time_format: str | None = None
    time_format_for: Sequence[tuple[str, str]] = ()
    time_zone_for: Sequence[tuple[str, str]] = ()
    time_base: str | None = None
    year: int | None = None
    now: datetime = field(default_factory=lambda: datetime.now(UTC))
    line_times: bool = False
    records: bool = False
    record_start: Alternatives | None = None

    where: Sequence[bytes] = ()
    extract: Sequence[str] = ()
    separator: int | None = None
    header: bool = False
    fields: Sequence[str] = ()
    table: TableSettings | None = None

    count: bool = False
    max_count: int | None = None
    tail: int | None = None
    before_context: int = 0
    after_context: int = 0
    merge: bool = False
    members: bool = False
    recursive: bool = False
    salvage: bool = False

    engine: str = "auto"
    threads: int = 0
    shard: tuple[int, int] | None = None
    blocks: tuple[int, int] | None = None


def settings_of(pattern: Patterns, options: Mapping[str, Any]) -> Settings:
    given = _known(options, GrepOptions.__annotations__)
    for name in SWITCHES & given.keys():
        given[name] = bool(given[name])
    for name in NUMBERS & given.keys():
        given[name] = number_of(name, given[name])
    if sum(given.get(syntax, False) for syntax in SYNTAXES) > 1:
        raise ValueError(f"give only one of {', '.join(SYNTAXES)}")
    for name in ("and_", "andnot"):
        given[name] = [_alternatives(text) for text in _each(given.get(name, ()))]
    for name, convert in (
        ("since", time_text),
        ("until", time_text),
        ("time_base", time_text),
        ("time_format_for", _for_files),
        ("time_zone_for", _for_files),
        ("record_start", _alternatives),
        ("where", _conditions),
        ("extract", lambda given: given.split("\n") if isinstance(given, str) else list(given)),
        ("separator", _separator),
        ("fields", names_of),
        ("shard", _shard),
    ):
        if name in given:
            given[name] = convert(given[name])
    context = given.pop("context", 0)
    given = {"before_context": context, "after_context": context} | given
    patterns = [line for text in _each(pattern) for line in _alternatives(text)]
    return Settings(patterns, **given)


def compressor_of(options: Mapping[str, Any], source_date: float | None = None) -> Compressor:
    given = _known(options, CompressOptions.__annotations__)
    block_size = size_of("block_size", given["block_size"]) if "block_size" in given else 0
    if block_size > 2**31:
        raise ValueError("block_size is at most 2G")
    threads = number_of("threads", given.get("threads", 0))
    method, best = given.get("method", "repair"), bool(given.get("best"))
    return Compressor(method, best, block_size, threads, source_date)


def size_of(name: str, size: int | str) -> int:
    """Of `4096`, `"4K"` or `"8MiB"`."""
    match = re.fullmatch(r"0*([1-9][0-9]{0,17})(?:([KMG])(?:I?B)?|B?)", str(size).upper())
    if match is None:
        raise ValueError(f"{name} is a whole number above 0, perhaps with K, M or G: not {size!r}")
    return int(match[1]) << 10 * " KMG".index(match[2] or " ")


def time_text(time: str | date) -> str:
    """As `--since` takes it. A time that names no zone is in `time_zone`."""
    if isinstance(time, datetime) and time.utcoffset() is not None:
        microseconds = (time - EPOCH) // MICROSECOND
        seconds, fraction = divmod(abs(microseconds), 10**6)
        return f"@{'-' * (microseconds < 0)}{seconds}.{fraction:06}"
    if not isinstance(time, str | date):
        raise TypeError(f"a time is a str, a date or a datetime, not {type(time).__name__}")
    return time if isinstance(time, str) else time.isoformat()


def _for_files(given: ForFiles) -> list[tuple[str, str]]:
    if isinstance(given, Mapping):
        return list(given.items())
    pairs = []
    for text in given.split("\n") if isinstance(given, str) else given:
        glob, equals, value = text.partition("=")
        if not equals:
            raise ValueError(f"a setting for some files is GLOB=VALUE, not {text!r}")
        pairs.append((glob, value))
    return pairs


def names_of(names: str | Sequence[str]) -> list[str]:
    """Of a list, or of `"a,b"` as the flags take it."""
    if not isinstance(names, str):
        return list(names)
    return [name.replace("\\,", ",").strip() for name in re.split(r"(?<!\\),", names)]


def _conditions(conditions: Patterns) -> list[bytes]:
    """One string holds a condition on each line."""
    return [line for text in _each(conditions) for line in _alternatives(text)]


def _separator(text: str) -> int:
    encoded = b"\t" if text in ("tab", "\\t") else text.encode()
    if len(encoded) != 1:
        raise ValueError(f"separator is one ASCII character, not {text!r}")
    return encoded[0]


def _known(options: Mapping[str, Any], names: Iterable[str]) -> dict[str, Any]:
    for name in options.keys() - names:
        raise TypeError(f"unknown option {name!r}")
    return {name: value for name, value in options.items() if value is not None}


def number_of(name: str, value: object) -> int:
    largest = _LARGEST.get(name, 2**64 - 1)
    if not isinstance(value, int):
        raise TypeError(f"{name} is an int, not {type(value).__name__}")
    if not 0 <= value <= largest:
        raise ValueError(f"{name} is from 0 to {largest}, not {value}")
    return value


def _each(patterns: Patterns) -> Iterable[str | bytes]:
    is_one = isinstance(patterns, str | bytes) or not isinstance(patterns, Iterable)
    return [patterns] if is_one else patterns  # type: ignore[list-item, return-value]


def _alternatives(text: str | bytes) -> Alternatives:
    """Each line is a pattern, as in grep."""
    if not isinstance(text, str | bytes):
        raise TypeError(f"a pattern is a str or bytes, not {type(text).__name__}")
    return (text.encode("utf-8", "surrogateescape") if isinstance(text, str) else text).split(b"\n")


def _shard(shard: str | tuple[int, int]) -> tuple[int, int]:
    try:
        number, count = map(int, shard.split("/") if isinstance(shard, str) else shard)
    except ValueError:
        raise ValueError(f"shard is 'K/N' or (K, N), not {shard!r}") from None
    return number_of("shard", number), number_of("shard", count)
