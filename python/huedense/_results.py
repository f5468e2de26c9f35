"""What `find` and `evaluate` give, and how a notebook shows it."""

from __future__ import annotations

import html
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from huedense._summary import Summary, fields_of
from huedense._tables import arrow

if TYPE_CHECKING:
    import pyarrow as pa

FRAME_STYLE = "width: 100%; height: 720px; border: 1px solid #e4e7ec"
# The counts that are printed. The table `counts` has them all.
MOST_COUNTS = 3


@dataclass(frozen=True, repr=False)
class Found:
    """The output tables of those names, and the report's HTML."""

    groups: pa.Table
    members: pa.Table
    rows: pa.Table
    report: str
    summary: Summary

    def __repr__(self) -> str:
        return f"<Found: {len(self.groups)} groups, {len(self.members)} members, {len(self.rows)} rows>"

    def _repr_html_(self) -> str:
        """In a frame, so that the report's styles leave the notebook alone."""
        # Without a base of its own, a link within the frame would load the notebook's address.
        page = self.report.replace("<head>", '<head><base href="about:srcdoc">', 1)
        return f'<iframe title="huedense report" sandbox style="{FRAME_STYLE}" srcdoc="{html.escape(page)}"></iframe>'


@dataclass(frozen=True)
class Score:
    precision: float
    recall: float
    groups_with_bad: float
    groups: float


@dataclass(frozen=True)
class Best:
    """The winners on one half of the labels, with their precisions on the other half."""

    name: str
    flags: list[str]
    precision: float
    job_precision: float
    count: str
    count_precision: float
    count_wins: bool
    # The flags as keywords for `find` or `run`, each in place of the job's own.
    settings: dict[str, Any]


def as_settings(flags: list[str], at_least: object) -> dict[str, Any]:
    """`at_least` is the job's own setting, whose other minimums must stay."""
    settings: dict[str, Any] = {}
    for flag in flags:
        name, _, value = flag.removeprefix("--").partition("=")
        if name == "colors":
            settings["colors"] = value.split(",")
        elif name == "at-least":
            color, _, least = value.rpartition("=")
            settings.setdefault("at_least", minimums(at_least))[color] = int(least)
        else:
            settings[name.replace("-", "_")] = value != "false"
    return settings


def minimums(at_least: Any) -> dict[str, object]:
    """The setting may also be written as its flag is, such as "high_value=10"."""
    if isinstance(at_least, Mapping):
        return dict(at_least)
    entries = [at_least] if isinstance(at_least, str) else at_least
    return {color: least for color, _, least in (entry.rpartition("=") for entry in entries)}


@dataclass(frozen=True, repr=False)
class Evaluation:
    """The names are those of the command's JSON."""

    job: Score
    variants: pa.Table
    counts: pa.Table
    best: Best
    warnings: list[str]
    json: dict[str, Any] = field(repr=False)

    @classmethod
    def from_json(cls, reply: dict[str, Any], at_least: object) -> Evaluation:
        settings = as_settings(reply["best"]["flags"], at_least)
        return cls(
            job=Score(**fields_of(Score, reply["job"])),
            variants=arrow().Table.from_pylist(reply["variants"]),
            counts=arrow().Table.from_pylist(reply["counts"]),
            best=Best(**fields_of(Best, reply["best"]), settings=settings),
            warnings=reply["warnings"],
            json=reply,
        )

    def __repr__(self) -> str:
        best = self.best
        counts = sorted(self.json["counts"], key=lambda count: -count["precision"])[:MOST_COUNTS]
        labels = self.json["labels"]
        lines = [f"{labels['bad_in_input']} of the {labels['bad']} bad nodes are in the input."]
        lines += [f"Precision of the first {self.json['first']} judged nodes:"]
        for row in self.json["variants"]:
            lines += [f"  {row['precision']:.2f}  groups of {row['name']}, with a recall of {row['recall']:.2f}"]
        lines += [f"  {row['precision']:.2f}  count of {row['name']}" for row in counts]
        lines += [
            "Chosen on one half of the labels, and scored on the other:",
            f"  {best.precision:.2f}  groups of {best.name}, where the job has {best.job_precision:.2f}",
            f"  {best.count_precision:.2f}  count of {best.count}",
        ]
        if best.count_wins:
            lines.append("The plain count wins.")
        lines.append(f"For the best groups, add {best.settings}" if best.flags else "No variant beats the job.")
        return "\n".join(lines)
