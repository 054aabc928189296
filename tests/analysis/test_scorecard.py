import numpy as np
import pytest
from scipy import stats

import analysis

SAMPLE = np.random.default_rng(0).normal(20, 1, 30)
CLEAN = "algorithm,function,mean,std,runs\nL-SHADE,F1,2.05e+01,0.5,51\n"


@pytest.fixture
def card(frame, tmp_path):
    def make(content, errors=SAMPLE):
        path = tmp_path / "printed.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return analysis.scorecard(frame({"a": errors}, algorithm="lshade"), path)

    return make


def test_welch_after_half_a_printed_unit(card):
    expected = stats.ttest_ind_from_stats(
        20.45, 0.5, 51, SAMPLE.mean(), SAMPLE.std(ddof=1), 30, equal_var=False
    )
    assert card(CLEAN)["p_value"].item() == pytest.approx(expected.pvalue)


@pytest.mark.parametrize(
    ("row", "errors", "status"),
    [
        ("1,error,3.15e+02,0", [315.24] * 9, "agrees"),
        ("1,error,3.150e+02,0", [315.24] * 9, "differs"),
        ("1,error,0.00e+00,0.00e+00", [1e-20] * 9, "agrees"),
        ("1,error,0.00e+00,0.00e+00", [1e-3] * 9, "differs"),
        ("1,error,1.0e-190,1e-191", [1e-200, 2e-200] * 9, "differs"),
        ("1,error,1.1,0", [1.05] * 8, "agrees"),
        ("1,error,20,1", [np.nan] * 9, "differs"),
        ("1,error,20,", [1], "too few runs"),
        ("1,successes,27,", [0] * 24 + [1] * 6, "agrees"),
        ("1,successes,27,", [0] * 10 + [1] * 20, "differs"),
        ("2,error,20,1", SAMPLE, "not run"),
    ],
)
def test_the_rule(card, row, errors, status):
    assert card(f"function,metric,mean,std\n{row}", errors)["status"].item() == status


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t"),
        "Table 1\n\n" + CLEAN.upper().replace(",", ", ") + ",,,,\n",
    ],
)
def test_a_table_as_people_save_it(card, content):
    assert card(content).equals(card(CLEAN))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("function,average\n1,2", "column `mean`"),
        ("function,mean\n1,n/a", "line 2: 'n/a'"),
        ("function,mean,std\n1,2,5,0,5", "more cells than the header"),
        ('function,mean,std\n1,"1,234",0.5', "decimals or thousands"),
        ("function,mean,std\n1,2,-1", "no value for std"),
        ("function,mean\n1,2\n,3", "line 3: the function is empty"),
    ],
)
def test_refusals(card, content, message):
    with pytest.raises(analysis.AnalysisError, match=message):
        card(content)
