"""The investment case, against examples that are worked by hand."""

import numpy as np
import pytest
from own_study import run_jobs, write_study
from pypdf import PdfReader

import windkeep
from windkeep.evaluation.finance import Investment


def test_npv_irr_and_payback_of_a_worked_example():
    """100 buys 60 in each of two years. The IRR solves 100 x^2 - 60 x - 60 = 0 for x = 1 + r."""
    case = Investment(100, uplift_usd=70, cycles=0, opex_usd=10, life_years=2, discount_rate=0.1)
    assert case.npv_usd == pytest.approx(60 / 1.1 + 60 / 1.21 - 100)
    assert case.irr == pytest.approx((60 + 27_600**0.5) / 200 - 1)
    assert case.payback_years == pytest.approx(1 + 40 / 60)
    assert case.scaled(case.break_even_capex_usd / 100, 1).npv_usd == pytest.approx(0)


def test_capacity_fades_by_age_and_by_cycles():
    case = Investment(0, 1000, 200, 50, 3, 0.0, fade_per_year=0.02, fade_per_cycle=0.0004)
    assert case.cash_flows().cash_flow.tolist() == pytest.approx([0, 950, 850, 750])


def test_a_loss_has_no_irr_and_no_payback():
    case = Investment(100, uplift_usd=5, cycles=0, opex_usd=10, life_years=5, discount_rate=0.05)
    assert np.isnan(case.irr) and np.isnan(case.payback_years) and case.npv_usd < -100


@pytest.mark.parametrize("is_sized", [False, True])
def test_a_grid_study_has_an_investment_case(tmp_path, is_sized):
    finance = {"energy_usd_per_kwh": 1, "power_usd_per_kw": 2}
    sized = {
        "sizing": {"buses": [7], "days": 1, "rounds": 8, "max_power_mw": 30},
        "backtest": {"start": "2023-01-09", "days": 3},
        "horizon": {"step_minutes": 60},
        "load": {"scale": 5.5},
        "training": {"stop": {"iterations": 3}},
        "testing": {},
    }
    policies = ["no_storage", "sddp_crossing"]
    write_study(tmp_path, finance=finance, policies=policies, **(sized if is_sized else {}))
    _, report = run_jobs(tmp_path, [("write_finance", {}), ("write_report", {})])
    best = windkeep.open_results(tmp_path).finance.iloc[0]
    assert best.capex == pytest.approx(1000 * (best.capacity_mwh + 2 * best.power_mw))
    assert 0 < best.power_mw <= 30.001 if is_sized else best.power_mw == 60
    assert "NPV" in "".join(page.extract_text() for page in PdfReader(report).pages)
