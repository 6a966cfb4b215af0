from epipipe.pipeline import layout
from epipipe.pipeline.workflow import Project
from epipipe.stages.drafting import draft_jobs

# The modules of epipipe/stages say which jobs a study has. The rules alone say what feeds what, with:
#   layout.NAME                 a path with wildcards, from epipipe/pipeline/layout.py
#   project.key(rule)           the file that holds the job's own slice of the study's input
#   project.every(path)         all such files of the job's study or scenario, which may be none
#   project.given(rule, field)  a field of that slice, where an input depends on the study's settings
#   project.results(*stages)    the outputs of those stages, for a target
project = Project(workflow, draft_jobs)


report: "../report/workflow.rst"


wildcard_constraints:
    study=r"[^/]+",
    scenario=r"[^/]+",
    sweep=r"[^/.]+",
    chunk=r"\d+",


onsuccess:
    project.tell_what_was_cut_short()


onerror:
    project.summarise_what_finished()
