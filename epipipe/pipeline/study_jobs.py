"""Cut a validated study into jobs, each with only the input that it depends on.

Nothing that can change without changing a result goes into a payload: no comment, no row number,
no order of rows, no path. Prose goes only to the jobs that show it.
"""

import math
from dataclasses import asdict
from typing import Any

from epipipe import __version__
from epipipe.inputs.settings import ProjectSettings, Sweep
from epipipe.inputs.study import StudyFiles
from epipipe.model.claims import Quantity
from epipipe.model.model import Json
from epipipe.model.names import folder_names
from epipipe.pipeline import digests
from epipipe.pipeline.job import Job

DEFAULT_SWEEP = "threshold"
# In members times compartments. Below it, start-up is most of an ensemble's job, and other jobs use a core better.
_WORTH_THREADS = 200_000


class StudyJobs:
    def __init__(self, name: str, study: StudyFiles, project: ProjectSettings) -> None:
        self.name, self.study, self.project, self.settings = name, study, project, study.settings
        self.jobs: list[Job] = []
        self.seconds = project.budgets.symbolic
        self.model = self.add("ingest_model", {}, {"model": study.model.to_json()})
        self.analysis = self.add("analyze_model", {}, {"seconds": self.seconds}, self.model)
        self.by_scenario: dict[str, dict[str, Job]] = {}
        self.sweeps: dict[str, dict[str, str]] = {}
        for scenario in (*study.scenarios, *study.fitted):
            self.scenario_jobs(scenario)
        self.study_jobs()

    def add(self, rule: str, wildcards: dict[str, str], payload: Json, *needs: Job) -> Job:
        self.jobs.append(Job.create(rule, {"study": self.name} | wildcards, payload, needs))
        return self.jobs[-1]

    def scenario_jobs(self, name: str) -> None:
        study, where, base = self.study, {"scenario": name}, self.study.fitted.get(name)
        jobs = self.by_scenario[name] = {}
        source = [self.by_scenario[base]["fit"]] if base else []
        payload: Json = {"scenario": study.scenarios[base or name].to_json() | {"name": name}, "fitted_from": base}
        jobs["scenario"] = self.add("ingest_scenario", where, payload, *source)
        common = (self.model, self.analysis, jobs["scenario"])
        jobs["result"] = self.add("evaluate_scenario", where, {"seconds": self.seconds}, *common)
        jobs["simulation"] = self.add("simulate_scenario", where, self.settings.simulate.model_dump(), *common)
        self.sweep_jobs(name, common)
        uncertainty = self.settings.uncertainty
        if uncertainty and name in (uncertainty.scenarios or [name]):
            jobs["uncertainty"] = self.uncertainty_jobs(name, common)
        if name in study.fitted.values():
            jobs["fit"] = self.fit_job(name, common)
        payload = self.labelling([name]) | {
            "sweeps": self.sweeps[name],
            "has": [k for k in ("uncertainty", "fit") if k in jobs],
        }
        payload |= {"origin": study.observations.origin} if study.observations and "fit" in jobs else {}
        jobs["figures"] = self.add("draw_scenario", where, payload, self.analysis, *jobs.values())

    def horizon(self, name: str) -> tuple[Json, list[Job]]:
        """The end time if it is set. If not, the job that finds it."""
        until = self.settings.simulate.until
        return {"until": until}, [] if until else [self.by_scenario[name]["simulation"]]

    def sweep_jobs(self, name: str, common: tuple[Job, ...]) -> None:
        jobs, given = self.by_scenario[name], self.settings.sweeps
        sweeps: dict[str, Sweep | None] = {DEFAULT_SWEEP: None} if given is None and self.study.model.infected else {}
        sweeps |= {label: sweep for label, sweep in (given or {}).items() if name in (sweep.scenarios or [name])}
        undotted = {label: label.replace(".", " ") for label in sweeps}
        folders = folder_names(
            label + " " * list(undotted.values())[:i].count(label) for i, label in enumerate(undotted.values())
        )
        self.sweeps[name] = dict(zip(folders.values(), sweeps, strict=True))
        for folder, sweep in zip(folders.values(), sweeps.values(), strict=True):
            where = {"scenario": name, "sweep": folder}
            payload: Json = {"vary": sweep and sweep.vary, "points": sweep and sweep.points}
            if sweep and len(sweep.vary) == 2:
                # Each value of a Floquet threshold takes a hundred times longer than one of a formula.
                payload["points"] = sweep.points or (101 if self.study.model.period is None else 21)
                parts = math.ceil(payload["points"] ** 2 / self.project.chunk_size)
                payload["chunks"] = parts if parts > 1 else 0
                chunks = [
                    self.add("sweep_chunk", where | {"chunk": str(i)}, payload, *common)
                    for i in range(payload["chunks"])
                ]
                jobs[f"sweep {folder}"] = self.add("sweep_parameters", where, payload, *common, *chunks)
                continue
            seconds = {"seconds": self.project.budgets.sweep}
            jobs[f"sweep {folder}"] = self.add(
                "sweep_parameters", where, payload | seconds, *common, *([] if sweep else [jobs["result"]])
            )
            until, simulation = self.horizon(name)
            needs = [*common, *simulation, *([] if sweep else [jobs[f"sweep {folder}"]])]
            jobs[f"family {folder}"] = self.add("sweep_trajectories", where, payload | until, *needs)

    def uncertainty_jobs(self, name: str, common: tuple[Job, ...]) -> Job:
        settings, rows = self.settings.uncertainty, self.study.table.rows
        assert settings
        varied = dict.fromkeys([*(p.name for p in self.study.model.parameters if settings.spread), *settings.ranges])
        until, simulation = self.horizon(name) if settings.outputs != ["R0"] else ({"until": 1.0}, [])
        members = settings.samples + settings.sobol_size * (len(varied) + 2)
        parts = math.ceil(members / self.project.chunk_size)
        payload: Json = until | {
            "settings": settings.model_dump(exclude={"scenarios"}, exclude_none=True),
            "bounds": {row: rows[row].bounds.to_json() for row in varied},
            "chunks": parts if parts > 1 else 0,
            "is_small": members * len(self.study.model.compartments) < _WORTH_THREADS,
        }
        where, needs = {"scenario": name}, (*common, *simulation)
        chunks = [
            self.add("sample_chunk", where | {"chunk": str(i)}, payload, *needs) for i in range(payload["chunks"])
        ]
        return self.add("summarize_samples", where, payload, *needs, *chunks)

    def fit_job(self, name: str, common: tuple[Job, ...]) -> Job:
        fit, observations, rows = self.settings.fit, self.study.observations, self.study.table.rows
        assert fit and observations
        formulas = [text for entry in fit.observe.values() for text in entry.model_dump().values() if text]
        payload = {
            "settings": fit.model_dump(exclude={"scenarios", "start", "date_order"}, exclude_none=True)
            | {"data": "-", "time": "-"},
            "bounds": {row: rows[row].bounds.to_json() for row in fit.estimate},
            "extra": self.extra_rows(formulas, name),
        }
        return self.add("fit_data", {"scenario": name}, payload | asdict(observations), *common)

    def extra_rows(self, formulas: list[str], scenario: str) -> dict[str, str]:
        """The values of the rows that these formulas use and the model does not."""
        model, rows = self.study.model, self.study.table.rows
        names = {item.name for text in formulas for item in model.formula(text).free_symbols}
        label = self.study.labels[self.study.fitted.get(scenario, scenario)]
        return {name: str(rows[name].values[label]) for name in sorted(names & rows.keys() - model.names)}

    def labelling(self, scenarios: list[str]) -> Json:
        """What figures need to label themselves."""
        rows, model = self.study.table.rows, self.study.model
        names = {p.name: p.name for p in model.parameters} | {c.name: f"{c.name}(0)" for c in model.compartments}
        return {
            "formats": sorted({"png", "pdf", *self.project.figure_formats}),
            "time_unit": self.study.prose.time_unit,
            "rows": {name: [rows[row].description, rows[row].unit] for name, row in names.items() if row in rows},
            "labels": {name: self.study.labels[name] for name in scenarios},
            "illustrative": {name: self.illustrative(name) for name in scenarios},
        }

    def illustrative(self, scenario: str) -> list[str]:
        return [
            row
            for row in self.study.illustrative_rows(scenario)
            if row.endswith("(0)") or row in self.study.model.names
        ]

    def of_kind(self, *kinds: str) -> list[Job]:
        return [job for jobs in self.by_scenario.values() for kind, job in jobs.items() if kind.split()[0] in kinds]

    def study_jobs(self) -> None:
        study, scenarios = self.study, list(self.by_scenario)
        figures = self.add("draw_study", {}, self.labelling(scenarios), self.analysis, *self.of_kind("simulation"))
        audit = self.audit_job()
        must_hold = self.settings.fail_on_refuted
        if self.project.fail_on_refuted if must_hold is None else must_hold:
            self.add("enforce_claims", {}, {}, audit)
        rows = study.table.rows
        shown = list(self.study.scenarios[scenarios[0]].rows)
        payload = self.overview() | self.labelling(scenarios) | {
            "source": study.prose.source,
            "table": {name: [rows[name].description, rows[name].unit, rows[name].source] for name in shown},
            "unused": sorted(rows.keys() - set(shown) - set(self.settings.fit.estimate if self.settings.fit else ())),
            "has": {name: [k for k in ("uncertainty", "fit") if k in jobs] for name, jobs in self.by_scenario.items()},
            "versions": {"epipipe": __version__} | {k: digests.versions()[k] for k in _SHOWN_VERSIONS},
            "digests": self.input_digests(),
        }  # fmt: skip
        everything = [job for jobs in self.by_scenario.values() for job in jobs.values()]
        self.add("write_report", {}, payload, self.model, self.analysis, figures, audit, *everything)

    def audit_job(self) -> Job:
        claims = [claim for claim, _ in self.study.claims]
        general = any(not claim.scenario for claim in claims)
        used = [name for name in self.by_scenario if general or any(claim.scenario == name for claim in claims)]
        simulated = {claim.scenario for claim in claims if Quantity.parse(claim.quantity).kind in ("final", "peak")}
        simulated_names = [name for name in used if name in simulated or "" in simulated]
        formulas = [claim.stated for claim in claims if claim.form == "formula"]
        payload: dict[str, Any] = {
            "seconds": self.seconds,
            "claims": [asdict(claim) for claim in claims],
            "as_typed": [entry.model_dump(include={"stated", "where", "note"}) for _, entry in self.study.claims],
            "illustrative": {name: self.study.illustrative_rows(name) for name in used},
            "extra": {name: self.extra_rows(formulas, name) for name in used},
            "simulated": simulated_names,
        }
        needs = [self.by_scenario[name][kind] for name in used for kind in ("scenario", "result")]
        needs += [self.by_scenario[name]["simulation"] for name in simulated_names]
        return self.add("audit_claims", {}, payload, self.model, self.analysis, *needs)

    def input_digests(self) -> dict[str, str]:
        study = self.study
        contents = {
            "model": study.model.to_json(),
            "parameters": [scenario.to_json() for scenario in study.scenarios.values()],
            "settings": study.settings.model_dump(warnings=False),
            "claims": [asdict(claim) for claim, _ in study.claims],
            "data": study.observations and asdict(study.observations),
        }
        return {name: digests.digest(content)[:16] for name, content in contents.items() if content}

    def overview(self) -> Json:
        """What the summary and the index need to know of this study."""
        return {
            "title": self.study.prose.title or self.name,
            "labels": {name: self.study.labels[name] for name in self.by_scenario},
            "illustrative": {name: self.illustrative(name) for name in self.by_scenario},
            "sweeps": self.sweeps,
        }


_SHOWN_VERSIONS = ("python", "sympy", "flint", "numpy", "scipy", "heyoka", "matplotlib")
