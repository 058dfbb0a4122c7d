"""Define what each job of a merchant study depends on."""

from typing import Any

from windkeep.pipeline.calls import Call
from windkeep.pipeline.job_graph import JobGraph
from windkeep.settings.merchant import MerchantProblem, MerchantStudy
from windkeep.settings.training import AdpSettings


class MerchantJobs(JobGraph):
    study: MerchantStudy

    def runs(self) -> list[tuple[str, str]]:
        return [
            (name, policy) for name, case in self.study.cases.items() for policy in case.policies
        ]

    def train_policy(self, case: str, policy: str, seed: int) -> Call:
        own, settings = self.study.cases[case], {"problem": self._problem(case), "seed": seed}
        if policy == "exact":
            settings["validation_paths"] = own.training.validation_paths
            return Call("merchant.steps.solve_exactly", self.compiled("adp"), settings)
        methods = {name for name, section in own.training if isinstance(section, AdpSettings)}
        training = own.training.model_dump(mode="json", exclude=methods - {policy})
        settings |= {"name": policy, "settings": training}
        return Call("merchant.steps.train_policy", self.compiled("adp"), settings)

    def simulate_policy(self, case: str, policy: str, seed: int, test_set: str) -> Call:
        settings = {"problem": self._problem(case), "paths": self.study.test_paths, "seed": seed}
        if (case, policy) not in self._trained():
            return Call("merchant.steps.solve_foresight", {}, {"problem": settings["problem"]})
        return Call(
            "merchant.steps.simulate_policy", {"policy": self._policy(case, policy)}, settings
        )

    def write_summary(self) -> Call:
        files = self._simulations() | {"policies": [self._policy(*run) for run in self._trained()]}
        settings = {"runs": self.runs(), "trained_runs": self._trained(), "settings": self.resolved}
        return Call("merchant.steps.write_summary", files, settings)

    def draw_figures(self) -> Call:
        files = self._simulations() | {"summary": self.file("write_summary")}
        settings, modules = {"runs": self.runs()} | self.paper, self.paper_modules("figures")
        return Call("merchant.publish.draw_figures", files, settings, modules=modules)

    def write_report(self) -> Call:
        files = {"summary": self.file("write_summary"), "figures": self.file("draw_figures")}
        settings, modules = {"title": self.title} | self.paper, self.report_modules
        return Call("merchant.publish.write_report", files, settings, modules=modules)

    def _trained(self) -> list[tuple[str, str]]:
        """Return the runs that train a policy. Where nothing is random, `exact` is just one LP."""
        return [
            (case, policy)
            for case, policy in self.runs()
            if policy != "exact" or not self.study.cases[case].is_certain
        ]

    def _problem(self, case: str) -> dict[str, Any]:
        return {key: self.resolved["cases"][case][key] for key in MerchantProblem.model_fields}

    def _policy(self, case: str, policy: str) -> str:
        return self.file("train_policy", case=case, policy=policy, seed=self.study.seed_of(case))

    def _simulations(self) -> dict[str, Any]:
        seed_of = self.study.seed_of
        return {
            "simulations": [
                self.file(
                    "simulate_policy",
                    case=case,
                    policy=policy,
                    seed=seed_of(case),
                    test_set="model",
                )
                for case, policy in self.runs()
            ]
        }
