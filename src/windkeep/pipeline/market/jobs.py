"""Define what each job of a market study depends on."""

from typing import Any

from windkeep.evaluation.days import BacktestRun
from windkeep.evaluation.summary import FORESIGHT
from windkeep.pipeline.calls import Call
from windkeep.pipeline.grid.input_jobs import InputJobs, plain
from windkeep.study.grid.specs import lead_candidates, spec_of
from windkeep.study.grid.storage import build_batteries
from windkeep.study.market.controllers import is_one_state
from windkeep.study.market.running import PolicyTask, Trading
from windkeep.study.market.site import SiteSettings
from windkeep.study.market.trading import WITH_CHAIN


class MarketJobs(InputJobs):
    """A policy trades all its days in one job, so that its energy carries through them.

    The `owner` of bids and forms is the `batteries`, or the `farm` alone.
    """

    @property
    def final_rules(self) -> list[str]:
        return [*super().final_rules, "write_days", "write_bids"]

    def prepare_site(self, case: str) -> Call:
        own = self._own_inputs(case, "market", "wind", "solar")
        return Call(
            "market.steps.prepare_site", {}, plain(settings=SiteSettings.of(self.cases[case])), own
        )

    def plan_bids(self, case: str, owner: str) -> Call:
        return Call("market.steps.plan_bids", self._owned(case, owner), self._trading(case))

    def choose_forms(self, case: str, owner: str) -> Call:
        return Call("market.steps.choose_forms", self._owned(case, owner), self._trading(case))

    def trade_days(self, case: str, policy: str, seed: int) -> Call:
        owner = "batteries" if spec_of(policy).has_storage else "farm"
        files = self._owned(case, owner)
        if policy != FORESIGHT:
            files["bids"] = self._among_cases("plan_bids", case, owner=owner)
        if policy in WITH_CHAIN:
            files["forms"] = self._among_cases("choose_forms", case, owner=owner)
        task = plain(task=PolicyTask.of(self.cases[case], policy, seed))
        return Call(
            "market.steps.trade_days",
            files | self._compiled(case, policy),
            self._trading(case) | task,
        )

    def write_days(self) -> Call:
        runs = self._runs()
        records = [self._record(run) for run in runs]
        return Call("market.steps.write_days", {"records": records}, {"runs": runs})

    def write_summary(self) -> Call:
        settings = {"runs": self._runs(), "settings": self._saved()}
        return Call("market.steps.write_summary", {"days": self.file("write_days")}, settings)

    def write_bids(self) -> Call:
        """Bid for the horizon with the lead case's stochastic policy, or else its best other."""
        name, case = next(iter(self.study.cases.items()))
        policy = [*lead_candidates(case.policies), "forecast_only"][0]
        files = self._owned(name, "batteries") | self._compiled(name, policy)
        task = plain(task=PolicyTask.of(case, policy, case.seeds[0]))
        return Call("market.steps.write_bids", files, self._trading(name) | task)

    def write_finance(self) -> Call:
        files = {"summary": self.file("write_summary"), "days": self.file("write_days")}
        return Call("publishing.write_finance", files)

    def draw_figures(self) -> Call:
        return Call("market.publish.draw_figures", self._reported())

    def write_report(self) -> Call:
        files = self._reported() | {"figures": self.file("draw_figures")}
        return Call("market.publish.write_report", files, {"title": self.title})

    def _reported(self) -> dict[str, Any]:
        cases = self.study.cases
        return {
            "summary": self.file("write_summary"),
            "days": self.file("write_days"),
            "policy": self.file("write_bids"),
            "sites": [self._among_cases("prepare_site", name) for name in cases],
            "forms": [self._among_cases("choose_forms", name, owner="batteries") for name in cases],
        }

    def _runs(self) -> list[BacktestRun]:
        return [
            BacktestRun(name, policy, seed)
            for name, case in self.study.cases.items()
            for policy in case.policies
            for seed in case.seeds
        ]

    def _record(self, run: BacktestRun) -> str:
        seed = PolicyTask.of(self.cases[run.case], run.policy, run.seed).seed
        alike = [name for name, case in self.study.cases.items() if run.policy in case.policies]
        return self.file_of_first_alike("trade_days", run.case, alike, policy=run.policy, seed=seed)

    def _owned(self, case: str, owner: str) -> dict[str, Any]:
        files = {"site": self._among_cases("prepare_site", case)}
        if owner == "batteries":
            files["storage"] = self._among_cases("place_storage", case)
        return files

    def _among_cases(self, rule: str, case: str, **rest: Any) -> str:
        return self.file_of_first_alike(rule, case, self.study.cases, **rest)

    def _trading(self, case: str) -> dict[str, Any]:
        return plain(trading=Trading.of(self.cases[case]))

    def _compiled(self, case: str, policy: str) -> dict[str, str]:
        """Only SDDP, and the rolling LP of several states, solve stages in the kernel."""
        own = self.cases[case]
        is_one = is_one_state(build_batteries(own.storage, None))
        uses_kernel = policy == "sddp" or (spec_of(policy).runs_batteries and not is_one)
        return self.compiled("kernel") if uses_kernel and own.training.solver != "highs" else {}
