"""Reading a sweep file as data: in any usual encoding, within limits, and running nothing."""

import codecs
import re
from pathlib import Path
from typing import Any, ClassVar

import yaml

from pipeline.errors import SettingError

#: Found beside this package, since a user's own `conf` may shadow ours on the import path.
CONF = Path(__file__).resolve().parents[2] / "conf"
MAX_BYTES = 1_000_000
MAX_DEPTH = 16
MAX_VALUES = 50_000


class _Loader(yaml.SafeLoader):
    """YAML 1.2's scalars, which are the command line's: 1e5 is a number; `no` and 1:30 are text."""

    yaml_implicit_resolvers: ClassVar[dict[Any, Any]] = {}  # type: ignore[misc]

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if not isinstance(key, yaml.ScalarNode) or key.value in seen:
                problem = "a key must be one word or number, and appear once"
                problem += f": {key.value}" if isinstance(key, yaml.ScalarNode) else ""
                raise yaml.constructor.ConstructorError(None, None, problem, key.start_mark)
            seen.add(key.value)
        return {str(key): value for key, value in super().construct_mapping(node, deep).items()}


for _tag, _pattern in {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?(0|[1-9][0-9_]{0,30})",
    "float": r"[-+]?(\d+\.\d*|\.\d+|\d+(?=[eE]))([eE][-+]?\d+)?|[-+]?\.(inf|Inf)|\.(nan|NaN)",
    "merge": r"<<",
}.items():
    _Loader.add_implicit_resolver(f"tag:yaml.org,2002:{_tag}", re.compile(f"({_pattern})$"), None)


def packaged() -> list[Path]:
    return sorted((CONF / "sweep").glob("*.yaml"))


def _decode(raw: bytes) -> str:
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return raw.decode("utf-32")
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16")
    if b"\0" in raw[:2]:
        return raw.decode("utf-16-be" if raw[0] == 0 else "utf-16-le")
    return raw.decode("utf-8-sig")


def _check_size(text: str) -> None:
    """Count what the file holds once its aliases are expanded, without expanding them."""
    count, sizes = 0, {}
    opened: list[tuple[str | None, int]] = []
    for event in yaml.parse(text, _Loader):
        if isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, count))
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = opened.pop()
            sizes[anchor] = count - before
        elif isinstance(event, yaml.AliasEvent):
            if any(event.anchor == anchor for anchor, _ in opened):
                raise SettingError(f"the alias *{event.anchor} contains itself")
            count += sizes.get(event.anchor, 0)
        count += isinstance(event, yaml.NodeEvent)
        if len(opened) > MAX_DEPTH:
            raise SettingError(f"it is nested more than {MAX_DEPTH} levels deep")
        if count > MAX_VALUES:
            raise SettingError(f"it holds more than {MAX_VALUES:,} values")


def check_plain(value: Any, depth: int = 0) -> None:
    """Refuse what a tag or a chain of aliases can make besides shallow text, numbers and lists."""
    if depth > MAX_DEPTH:
        raise SettingError(f"it is nested more than {MAX_DEPTH} levels deep")
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            check_plain(item, depth + 1)
    elif not isinstance(value, str | int | float | None):
        raise SettingError(f"{value!r:.60} is not text, a number, a list or a mapping")


def read(path: Path) -> Any:
    """The file's content. Errors do not name the file; the caller does."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
        if len(raw) > MAX_BYTES:
            raise SettingError(f"it is larger than {MAX_BYTES:,} bytes")
        text = _decode(raw).removesuffix("\x1a")
        _check_size(text)
        content = yaml.load(text, _Loader)
    except OSError as error:
        raise SettingError(error.strerror) from None
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise SettingError(f"line {line} is not UTF-8 or UTF-16; save the file as UTF-8") from None
    except yaml.MarkedYAMLError as error:
        where = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        raise SettingError(f"{where}{error.problem}") from None
    except (yaml.YAMLError, ValueError, KeyError) as error:
        raise SettingError(str(error).splitlines()[0]) from None
    if not content:
        raise SettingError("it sets nothing")
    check_plain(content)
    return content
