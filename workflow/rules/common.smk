from epipipe.pipeline import layout
from epipipe.pipeline.workflow import Project

# Validates the studies, writes each job's key, and deletes the results that no longer hold.
project = Project(config, workflow.is_main_process, workflow.output_settings.dryrun)


report: "../report/workflow.rst"


wildcard_constraints:
    study=r"[^/]+",
    scenario=r"[^/]+",
    sweep=r"[^/.]+",
    chunk=r"\d+",


onerror:
    project.summarise_what_finished()
