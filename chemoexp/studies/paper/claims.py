"""A claim of the paper, and the section that lists them all."""

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

from chemoexp.report.blocks import Block, Note, Section, Table, Verdict
from chemoexp.report.compare import Estimate
from chemoexp.report.report import Report
from chemoexp.report.runs import job_list
from chemoexp.storage.files import write_csv

_MOST_NAMED = 4


class Check(NamedTuple):
    what: str
    found: str
    verdict: Verdict

    @classmethod
    def positive(cls, what: str, estimate: Estimate | None) -> "Check":
        if estimate is None:
            return cls(what, "", Verdict.MISSING)
        return cls(what, f"{estimate:+.3f}", estimate.within(0))


@dataclass(frozen=True)
class Claim:
    statement: str
    rule: str
    checks: list[Check]

    @property
    def verdict(self) -> Verdict:
        return Verdict.of_all(check.verdict for check in self.checks)

    def finding(self) -> str:
        if len(self.checks) == 1:
            return self.checks[0].found
        counts = Counter(check.verdict for check in self.checks)
        tally = ", ".join(f"{counts[verdict]} {verdict}" for verdict in Verdict if counts[verdict])
        failed = [f"{check.what} ({check.found})" for check in self.checks if check.verdict == Verdict.NO]
        named = f" Against it: {'; '.join(failed)}." if 0 < len(failed) <= _MOST_NAMED else ""
        return f"Of {len(self.checks)} checks, {tally}.{named}"


def claims_section(report: Report, claims: list[Claim]) -> Section:
    rows = [(claim.statement, *check) for claim in claims for check in claim.checks]
    write_csv(report.file("claims.csv"), ("claim", "check", "found", "verdict"), rows)
    blocks: list[Block] = [
        Table(
            ("the paper says", "verdict", "we find"), [(c.statement, c.verdict, c.finding()) for c in claims]
        )
    ]
    searched = report.step("fig3", "table1")
    if capped := [run for run in searched if not all(each["converged"] for each in run.replicates)]:
        blocks.append(
            Note(f"These verdicts rest on searches that had not converged: jobs {job_list(capped)}.")
        )
    blocks.append(
        "A claim is reproduced if all its checks are, and not reproduced "
        "if any one fails. Errors are standard "
        "errors. Open a claim for its rule and its numbers, which are also in figures/claims.csv."
    )
    for claim in claims:
        blocks.append(Table(("check", "found", "verdict"), claim.checks, claim.statement, True, claim.rule))
    return Section("The paper's claims", blocks)
