"""How a sweep is to be analysed. It is light to import, so a sweep can check it before it runs."""

import dataclasses
import difflib
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self


class AnalysisError(ValueError):
    """Results or options that cannot be analysed. The message names the cause."""


#: The columns that say which algorithm was run, and how.
SETTINGS = (
    *("algorithm", "crossover", "mutation", "control", "repair", "selection", "population"),
    *("final_population", "F", "CR", "pm", "T", "S_r", "P", "p", "random_p", "archive", "tau"),
    *("c", "H", "learning_period", "F_rule", "CR_distribution", "budget", "target", "accuracy"),
    *("checkpoints", "part_parameters", "part_source", "engine_revision"),
)
#: The columns that say on what.
PROBLEM = (
    *("suite", "objective", "objective_source", "objective_parameters", "optimum", "dim"),
    *("function", "shift", "noise", "alpha", "bounds", "permute", "swaps"),
)
TESTS = {"ranksum": "Wilcoxon rank-sum test", "signedrank": "Wilcoxon signed-rank test"}
#: Each metric that variants can be compared by, and its column in `summary`.
METRICS = {"error": "mean", "evaluations": "mean_evaluations", "fe_sr": "fe_sr", "ert": "ert"}
PRINTED = Path(__file__).parent / "printed"


def choose(what: str, value: Any, allowed: Collection[str]) -> str:
    if isinstance(value, str) and value in allowed:
        return value
    nearest = difflib.get_close_matches(str(value), list(allowed), n=1, cutoff=0.5)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    raise AnalysisError(f"unknown {what} {value!r}.{hint} Allowed: {', '.join(list(allowed)[:40])}")


def _names(what: str, value: Any, allowed: Collection[str]) -> tuple[str, ...]:
    listed = value if isinstance(value, list | tuple) else str(value).split(",")
    return tuple(dict.fromkeys(choose(what, name, allowed) for name in listed if name != ""))


def _fraction(what: str, value: Any, *, zero: bool) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise AnalysisError(f"{what} must be a number, not {value!r}")
    if not (0 < value < 1 or (zero and value == 0)):
        raise AnalysisError(f"{what} must be between 0 and 1, not {value!r}")
    return float(value)


def printed_file(name: Any) -> Path:
    """One of the papers' tables by name, or the user's CSV by path."""
    if Path(str(name)).is_file():
        return Path(name)
    if Path(str(name)).suffix:
        raise AnalysisError(f"there is no file {name}")
    packaged = sorted(path.stem for path in PRINTED.glob("*.csv"))
    return PRINTED / f"{choose('printed table', name, packaged)}.csv"


@dataclass(frozen=True)
class Design:
    baseline: str | dict[str, Any] | None = None  # a label, or settings such as {crossover: sec}
    within: tuple[str, ...] = ()  # compare only variants that share these settings
    test: str = "ranksum"
    metric: str = "error"
    level: float = 0.05
    correction: str | None = None
    resolution: float = 1e-10  # values closer than this, relative to their size, are tied
    best_of: str | None = None
    against: tuple[str, ...] = ()
    printed: str | None = None

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> Self:
        """From a sweep's `analysis` section or a function's arguments. None takes the default."""
        fields = [field.name for field in dataclasses.fields(cls)]
        given = {choose("analysis key", key, fields): value for key, value in options.items()}
        given = {key: value for key, value in given.items() if value is not None}
        axes = (*SETTINGS, *PROBLEM, "mutation_probability")
        for key, value in given.items():
            what = f"analysis {key}"
            match key:
                case "baseline" if isinstance(value, Mapping):
                    given[key] = {choose("baseline key", k, SETTINGS): v for k, v in value.items()}
                case "baseline":
                    given[key] = str(value)
                case "within" | "against":
                    given[key] = _names(what, value, SETTINGS if key == "within" else axes)
                case "level" | "resolution":
                    given[key] = _fraction(what, value, zero=key == "resolution")
                case "correction" | "best_of" | "printed" if value == "none":
                    given[key] = None
                case "printed":
                    given[key] = str(value)
                case _:
                    names = {"test": TESTS, "metric": METRICS, "correction": ("holm", "none")}
                    choose(what, value, names.get(key, SETTINGS))
        return cls(**given)
