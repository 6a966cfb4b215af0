"""A logger plugin for Snakemake that shows finished jobs and the reasons for failures, in place of its own log."""

import logging
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, ClassVar

from snakemake.common import NOTHING_TO_BE_DONE_MSG
from snakemake.logging import DefaultFormatter, is_quiet_about
from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent
from snakemake_interface_logger_plugins.registry import LoggerPluginRegistry

from epipipe.pipeline import layout
from epipipe.pipeline.job import job_name
from epipipe.pipeline.workflow import FOR_USER

NAME = "epipipe"


class Progress:
    """What the user is told of one run."""

    def __init__(self, say: Callable[[str], None]) -> None:
        self.say = say
        self.has_started = False
        self.is_muted = False
        self._names: dict[int, str] = {}
        self._finished: list[str] = []
        self._failures: set[str] = set()
        self._other_errors: list[str] = []
        self._log: list[str] = []
        self._formatter = DefaultFormatter(show_failed_logs=True)

    def register(self) -> None:
        """After this, Snakemake accepts `--logger epipipe`."""
        LogHandler.progress = self
        registry = LoggerPluginRegistry()
        registry.register_plugin(registry.module_prefix + NAME, sys.modules[__name__])

    def hear(self, record: logging.LogRecord, is_quiet: bool) -> None:
        self._log.append(self._formatter.format(record))
        if self.is_muted:
            return
        fields = vars(record)
        event = fields.get("event")
        if event == LogEvent.JOB_INFO:
            self.has_started = True
            if fields["output"]:
                self._names[fields["jobid"]] = job_name(fields["rule_name"], fields["wildcards"])
        elif event == LogEvent.JOB_FINISHED and fields["job_id"] in self._names:
            self._finished.append(self._names[fields["job_id"]])
        elif event == LogEvent.PROGRESS and not is_quiet:
            self._count(fields["done"], fields["total"])
        elif event == LogEvent.JOB_ERROR:
            self._explain(self._names.get(fields["jobid"], fields["rule_name"]), fields["log"])
        elif fields.get(FOR_USER):
            self.say(record.getMessage())
        elif record.getMessage() == NOTHING_TO_BE_DONE_MSG and not is_quiet:
            self.say("Everything is up to date.")
        elif record.levelno >= logging.ERROR:
            self._other_errors.append(record.getMessage())

    def close(self, has_succeeded: bool) -> None:
        """A failure that is no job's, such as an unknown target, is shown in Snakemake's own words."""
        if self.has_started:
            layout.RUN_LOG.parent.mkdir(exist_ok=True)
            layout.RUN_LOG.write_text("\n".join(self._log), encoding="utf-8", errors="replace")
        if not has_succeeded and not self._failures and not self.is_muted:
            self.say("\n".join(dict.fromkeys(self._other_errors)).strip())

    def _count(self, done: int, total: int) -> None:
        """Jobs that a cluster ran as a group finish together."""
        for number, name in enumerate(self._finished, start=done - len(self._finished) + 1):
            self.say(f"[{number:>{len(str(total))}}/{total}] {name}")
        self._finished.clear()

    def _explain(self, name: str, logs: list[str]) -> None:
        message = ""
        if logs and Path(logs[0]).is_file():
            message = Path(logs[0]).read_text(encoding="utf-8", errors="replace").strip()
        if "Traceback (most recent call last)" in message:
            message = f"{name} met a bug in epipipe ({message.splitlines()[-1]}). Please report it, with {logs[0]}."
        if not message:
            message = f"{name} stopped without a message. It may have been killed. See {layout.RUN_LOG}."
        if message not in self._failures:
            self._failures.add(message)
            self.say(message)


class LogHandler(LogHandlerBase):
    """Snakemake looks for this name, and makes the instance itself."""

    progress: ClassVar[Progress]
    common_settings: Any
    writes_to_stream = True
    writes_to_file = False
    # Snakemake's own filter would hide errors from a quiet run.
    has_filter = True
    has_formatter = True
    needs_rulegraph = False

    def emit(self, record: logging.LogRecord) -> None:
        try:
            self.progress.hear(record, is_quiet_about(self.common_settings.quiet or (), "progress"))
        except BrokenPipeError:
            self.progress.is_muted = True
