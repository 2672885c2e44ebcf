from pathlib import Path
from typing import Any

from chemoexp.base.errors import ConfigError
from chemoexp.files.folders import JobFolder, SweepFolder, open_folder
from chemoexp.tasks.task import Context, Job, Task


class Report(Task):
    """One HTML page and one CSV file on a finished job or sweep."""

    uses = ()

    source: str | None = None
    """The folder of the job or sweep, which is only read. `load=FOLDER` does the same."""

    def prepare(self, job: Job) -> list[str]:
        self._source(job).record()
        return []

    def run(self, job: Job, context: Context) -> dict[str, Any]:
        from chemoexp.jobs.reporting import report_on
        from chemoexp.report.jobs_table import short_table
        from chemoexp.report.runs import unfinished

        source = self._source(job)
        runs = report_on(source, context.folder, context.plots).runs
        context.warn(*(note.text for note in unfinished(runs)))
        table = short_table(runs)
        return {
            "source": str(source.path),
            "page": str(context.folder / "report.html"),
            "table": [table.header, *table.rows],
        }

    def title(self, job: Job) -> str:
        return f"report on {self.source or job.load}"

    @staticmethod
    def describe(result: dict[str, Any]) -> list[str]:
        table = result["table"]
        widths, numbers = (
            [max(map(len, column)) for column in zip(*table, strict=True)],
            table[0].index("fitness"),
        )
        lines = [
            "  ".join(
                f"{cell:{'<' if k < numbers else '>'}{widths[k]}}" for k, cell in enumerate(row)
            ).rstrip()
            for row in table
        ]
        return [*lines, f"Report: {result['page']}"]

    def _source(self, job: Job) -> JobFolder | SweepFolder:
        if self.source and job.load:
            raise ConfigError(
                "task.source and load say the same thing in task=report. Give only one of them."
            )
        if not (path := self.source or job.load):
            raise ConfigError("task=report needs task.source=FOLDER: the folder that a job or sweep printed.")
        return open_folder(Path(path), "task.source" if self.source else "load")
