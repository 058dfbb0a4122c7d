"""What each job of a merchant study depends on."""

from typing import Any

from windkeep.study.merchant.settings import MerchantProblem, MerchantStudy
from windkeep.study.plan import Call, Plan


class MerchantPlan(Plan):
    def __init__(self, name: str, study: MerchantStudy) -> None:
        super().__init__(name, study)
        self.study = study

    def runs(self) -> list[tuple[str, str]]:
        return [
            (name, policy) for name, case in self.study.cases.items() for policy in case.policies
        ]

    def train_policy(self, case: str, policy: str, seed: int) -> Call:
        training = self.resolved["cases"][case]["training"]
        settings = {
            "problem": self._problem(case),
            "seed": seed,
            "validation_paths": training["validation_paths"],
        }
        if policy == "exact":
            return Call("merchant.train.solve_exactly", self.compiled("adp"), settings)
        settings |= {key: training[key] for key in ("iterations", "wind_points", "price_points")}
        return Call(
            "merchant.train.train_policy",
            self.compiled("adp"),
            settings | {"name": policy, "settings": training[policy]},
        )

    def simulate_policy(self, case: str, policy: str, seed: int, test_set: str) -> Call:
        settings = {"problem": self._problem(case), "paths": self.study.test_paths, "seed": seed}
        if (case, policy) not in self._trained():
            return Call("merchant.simulate.solve_foresight", {}, {"problem": settings["problem"]})
        return Call(
            "merchant.simulate.simulate_policy", {"policy": self._policy(case, policy)}, settings
        )

    def write_summary(self) -> Call:
        files = self._simulations() | {"policies": [self._policy(*run) for run in self._trained()]}
        settings = {"runs": self.runs(), "trained_runs": self._trained(), "settings": self.resolved}
        return Call("merchant.summary.write_summary", files, settings)

    def write_claims(self) -> Call:
        return Call("merchant.claims.write_claims", {"summary": self.file("write_summary")})

    def draw_figures(self) -> Call:
        files = self._simulations() | {"summary": self.file("write_summary")}
        return Call("merchant.publish.draw_figures", files, {"runs": self.runs()})

    def write_report(self) -> Call:
        files = {"summary": self.file("write_summary"), "figures": self.file("draw_figures")}
        return Call("merchant.publish.write_report", files, {"title": self.title})

    def _trained(self) -> list[tuple[str, str]]:
        """Where nothing is random, `exact` is one LP and no policy."""
        return [
            run
            for run in self.runs()
            if run[1] != "exact" or not self.study.cases[run[0]].is_certain
        ]

    def _problem(self, case: str) -> dict[str, Any]:
        return {key: self.resolved["cases"][case][key] for key in MerchantProblem.model_fields}

    def _policy(self, case: str, policy: str) -> str:
        return self.file("train_policy", case=case, policy=policy, seed=self.study.seed)

    def _simulations(self) -> dict[str, Any]:
        place = {"seed": self.study.seed, "test_set": "model"}
        return {
            "simulations": [
                self.file("simulate_policy", case=case, policy=policy, **place)
                for case, policy in self.runs()
            ]
        }
