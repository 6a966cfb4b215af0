"""Run the bundled workflow on a project, and show progress and errors in place of Snakemake's log."""

import os
import re
import signal
import subprocess
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

from epipipe.pipeline import layout, lifetime
from epipipe.pipeline.digests import PACKAGE
from epipipe.pipeline.job import job_name
from epipipe.pipeline.workflow import only_inspects

_BANNER = re.compile(
    r"Using (workflow specific )?profile|Assuming unres|SNAKEMAKE|=====|  [A-Z][\w ()]+: |Building DAG|Complete"
    r" log|Elapsed|Notice: |$"
)


def bundled(path: str) -> Path:
    """A file that a wheel holds inside the package, and a checkout beside it."""
    return (PACKAGE / "bundled" if (PACKAGE / "bundled").is_dir() else PACKAGE.parent) / path


def run_workflow(arguments: Sequence[str], say: Callable[[str], None], summarise: Callable[[], None]) -> int:
    """Run in the working directory, and `summarise` unless no job could run. The result is Snakemake's exit status."""
    # Snakemake reads a folder of figures as one output.
    given = [re.sub(r"^(results/.+/figures)/[^/]+$", r"\1", item) for item in arguments]
    named = {item.partition("=")[0] for item in given}
    defaults = ["--snakefile", str(bundled("Snakefile")), "--nolock", "--rerun-incomplete", "--keep-going", "--nocolor"]
    if not any(re.match(r"--cores|--jobs|-[cj](\d+|all)?$", item) for item in named):
        defaults = ["--cores", "all", *defaults]
    command = [sys.executable, "-P", "-m", "snakemake", *defaults, *given]
    lifetime.own_children()
    if only_inspects(given) or named & {"--report", "--verbose", "--version"}:
        return subprocess.run(command, check=False).returncode
    reader, environment = _LogReader(say), {**os.environ, "PYTHONUNBUFFERED": "1"}
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, errors="replace", env=environment
    ) as process:
        assert process.stdout
        try:
            for line in process.stdout:
                reader.read(line.rstrip("\n"))
        except KeyboardInterrupt:
            _stop(process)
            say("Stopped. Run the same command again to finish.")
            return 130
        finally:
            reader.save()
    reader.close(process.returncode)
    if not process.returncode or (reader.has_started and os.path.exists(layout.SUMMARY)):
        summarise()
    return process.returncode if process.returncode >= 0 else 1


def _stop(process: "subprocess.Popen[str]") -> None:
    """Give Snakemake a moment to cancel its cluster jobs. Local jobs end by themselves once it has gone."""
    process.send_signal(signal.SIGINT)
    try:
        process.communicate(timeout=3)
    except (subprocess.TimeoutExpired, KeyboardInterrupt):
        process.kill()


class _LogReader:
    def __init__(self, say: Callable[[str], None]) -> None:
        self.say = say
        self.lines: list[str] = []
        self.names: dict[str, str] = {}
        self.block: dict[str, str] = {}
        self.finished = ""
        self.has_started = False
        self.reported: set[str] = set()

    def read(self, line: str) -> None:
        self.lines.append(line)
        text = line.strip()
        if line.startswith(layout.PROGRESS):
            self.say(f"        {line.removeprefix(layout.PROGRESS)}")
        elif found := re.fullmatch(r"(Error in )?(?:local)?rule (\w+):", text):
            self.block, self.has_started = {"rule": found[2], "failed": found[1] or ""}, True
        elif found := re.fullmatch(r"(jobid|wildcards|log): (.*)", text):
            self.field(found[1], found[2])
        elif found := re.match(r"Finished jobid: (\d+)", text):
            self.finished = self.names.get(found[1], "")
        elif (found := re.match(r"(\d+) of (\d+) steps", text)) and "_" in self.finished:
            self.say(f"[{found[1]:>{len(found[2])}}/{found[2]}] {self.finished}")
        elif text.startswith("Notice: "):
            self.say(text)
        elif text.startswith("Nothing to be done"):
            self.say("Everything is up to date.")

    def field(self, key: str, value: str) -> None:
        self.block[key] = value
        if not self.block.get("failed") and "jobid" in self.block:
            wildcards = dict(re.findall(r"(\w+)=([^,]*)", self.block.get("wildcards", "")))
            self.names[self.block["jobid"]] = job_name(self.block.get("rule", ""), wildcards)
        elif key == "log" and self.block.get("failed"):
            self.failure(Path(re.split(r", | \(check log", value)[0]))

    def failure(self, log: Path) -> None:
        message = log.read_text(encoding="utf-8", errors="replace").strip() if log.is_file() else ""
        name = self.names.get(self.block.get("jobid", ""), self.block["rule"])
        if "Traceback (most recent call last)" in message:
            message = f"{name} met a bug in epipipe ({message.splitlines()[-1]}). Please report it, with {log}."
        message = message or f"{name} stopped without a message. It may have been killed. See {layout.RUN_LOG}."
        if message not in self.reported:
            self.reported.add(message)
            self.say(message)

    def save(self) -> None:
        if self.has_started:
            layout.RUN_LOG.parent.mkdir(exist_ok=True)
            layout.RUN_LOG.write_text("\n".join(self.lines), encoding="utf-8")

    def close(self, status: int) -> None:
        """A failure that is no job's, such as an unknown target, is shown in Snakemake's own words."""
        if status and not self.reported:
            self.say("\n".join([line for line in self.lines if not _BANNER.match(line)][-12:]))
