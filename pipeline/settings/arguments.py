"""The command line, in Hydra's override grammar and with Hydra's usual flags."""

import argparse
import itertools
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NoReturn

from pipeline.errors import SettingError
from pipeline.settings import keys

#: Values taken as typed, so that a path may hold spaces, accents, = and brackets.
_TEXT = ("output", "description", "ray.address", "analysis.printed", "analysis.baseline")
#: With --multirun, several values of these are several sweeps. Any other key becomes an axis.
_PER_JOB = ("sweep", "output", "runs", "first_seed", "workers")
#: Hydra's settings for its own logs and folders, of which this program makes none.
_IDLE = re.compile(r"hydra[./](run\.dir|sweep\.\w+|output_subdir|\w+_logging|job\.chdir|verbose)")
_MAX_VALUES = 100_000


@dataclass(frozen=True)
class Job:
    """One sweep: the files that define it, later ones winning, and the overrides that beat them."""

    sweeps: list[str] = field(default_factory=list)
    overrides: dict[str, Any] = field(default_factory=dict)
    config_dir: Path | None = None


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise SettingError(f"{message}. Settings are written key=value; see --help")


def flags(argv: list[str]) -> argparse.Namespace:
    parser = _Parser(add_help=False, allow_abbrev=False)
    parser.add_argument("overrides", nargs="*")
    parser.add_argument("--help", "-h", action="store_true")
    parser.add_argument("--cfg", "-c", choices=["job"])
    parser.add_argument("--resolve", action="store_true")
    parser.add_argument("--config-dir", "-cd", type=Path)
    parser.add_argument("--multirun", "-m", action="store_true")
    return parser.parse_intermixed_args(argv)


def jobs(parsed: argparse.Namespace) -> list[Job]:
    choices: dict[str, list[Any]] = {}
    for argument in parsed.overrides:
        key, equals, text = argument.partition("=")
        if key.startswith("~"):
            key, equals, text = key[1:], "=", "null"
        key = key.lstrip("+")
        if not equals:
            raise SettingError(f"expected key=value, not {argument!r}. A sweep is +sweep=name")
        if _IDLE.fullmatch(key):
            continue
        if key != "sweep":
            head, dot, rest = key.partition(".")
            key = keys.canonical(head, [*keys.ALL, "sweep"]) + dot + rest
            if dot and head not in ("ray", "analysis"):
                raise SettingError(f"{head} has no keys inside it to set; give it whole")
        several = parsed.multirun and key in _PER_JOB
        choices[key] = [_value(key, part) for part in (text.split(",") if several else [text])]
    found = []
    for values in itertools.product(*choices.values()):
        overrides = dict(zip(choices, values, strict=True))
        found.append(Job(overrides.pop("sweep", []), overrides, parsed.config_dir))
    return found


def _unquoted(text: str) -> str:
    return text[1:-1] if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"" else text


def _value(key: str, text: str) -> Any:
    from hydra.core.override_parser.overrides_parser import OverridesParser
    from hydra.errors import HydraException

    if key == "sweep":
        listed = text.startswith("[") and text.endswith("]")
        return [_unquoted(name.strip()) for name in (text[1:-1].split(",") if listed else [text])]
    if not text:
        raise SettingError(f"{key}= needs a value")
    is_selector = key == "analysis.baseline" and text.startswith("{")
    is_file = re.fullmatch(r"[^\[{,]+\.py:\w+", text)
    if is_file or (key in _TEXT and text != "null" and not is_selector):
        return _unquoted(text)
    try:
        override = OverridesParser.create().parse_overrides([f"key={text}"])[0]
        if not override.is_sweep_override():
            return override.value()
        values = list(itertools.islice(override.sweep_iterator(), _MAX_VALUES + 1))
    except (HydraException, RecursionError) as error:
        raise SettingError(
            f"cannot read {key}={text:.80}: {str(error).splitlines()[0]}. Text with special "
            "characters needs quotes inside the shell's, as in \"key=[{name: de, label: 'a=b'}]\""
        ) from None
    if len(values) > _MAX_VALUES:
        raise SettingError(f"{key}={text} has more than {_MAX_VALUES:,} values")
    return [_plain(value) for value in values]


def _plain(value: Any) -> Any:
    """Hydra leaves the quoted strings of a comma-separated list wrapped."""
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    return getattr(value, "text", value)
