"""An equation's failed checks in a study."""

from tests.jobs.study.support import CREDIT, SOLVENCY, study, warning_text

TERMS = [{"variable": "unemployment", "sign": "negative"}]
WRONG = CREDIT | {"credit": {"corporate": CREDIT["credit"]["corporate"] | {"terms": TERMS}}}


def test_a_failed_check_warns_once_and_reaches_the_first_page(run):
    result = run(study(credit=WRONG, stress=SOLVENCY | {"equations": {"step": "credit"}}))
    assert warning_text(result, "wrong_sign").startswith("Step credit: corporate")
    assert "Step stress" not in warning_text(result, "wrong_sign")
    assert "corporate (wrong sign" in result.findings[-1]
    assert "include the error in estimating the equations" in result.findings[-1]
    from_a_table = run(study(stress=SOLVENCY | {"equations": result.tables["credit.equations"]}))
    assert warning_text(from_a_table, "wrong_sign").startswith("Step stress: From the fit")
