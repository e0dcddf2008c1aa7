"""An equation's failed checks in a study."""

from tests.jobs.study.support import CREDIT, SOLVENCY, said, study

TERMS = [{"variable": "unemployment", "sign": "negative"}]
WRONG = CREDIT | {"credit": {"corporate": CREDIT["credit"]["corporate"] | {"terms": TERMS}}}


def test_they_are_told_once_and_reach_the_first_page(run):
    done = run(study(credit=WRONG, stress=SOLVENCY | {"equations": {"step": "credit"}}))
    assert said(done, "wrong_sign").startswith("Step credit: corporate")
    assert "Step stress" not in said(done, "wrong_sign")
    assert "corporate (wrong sign" in done.findings[-1]
    assert "include the error in estimating the equations" in done.findings[-1]
    from_a_table = run(study(stress=SOLVENCY | {"equations": done.tables["credit.equations"]}))
    assert said(from_a_table, "wrong_sign").startswith("Step stress: From the fit")
