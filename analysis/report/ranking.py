"""Mean ranks, with the tests that can be made on them."""

from typing import Any

import pandas as pd

from analysis.options import AnalysisError, AnalysisOptions
from analysis.stats import ranks

_MAX_POST_HOC = 60  # variants


class Ranking:
    """The variants' mean ranks over some problems, and the tests on them."""

    def __init__(
        self, summary: pd.DataFrame, options: AnalysisOptions, baselines: dict[str, str]
    ) -> None:
        self.summary, measure = summary, (summary, options.metric, options.resolution)
        self.ranks = ranks.mean_ranks(*measure)
        self.friedman: Any = None
        self.post_hoc: dict[str, pd.DataFrame] = {}
        self.why_untested = ""
        try:
            self.friedman = next(ranks.friedman(*measure, options.level).itertuples())
        except AnalysisError as error:
            self.why_untested = str(error)
            return
        present = set(self.ranks["variant"])
        if len(present) <= _MAX_POST_HOC:
            self.post_hoc["pairs"] = ranks.post_hoc(*measure)
            if pairs := {
                variant: other
                for variant, other in baselines.items()
                if {variant, other} <= present
            }:
                self.post_hoc["baseline"] = ranks.post_hoc(*measure, baseline=pairs)
