"""A run's summary. The names are those of its JSON line."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any


@dataclass(frozen=True)
class Color:
    color: str
    at_least: int | None
    at_most: int | None
    edges: int
    graph_edges: int


@dataclass(frozen=True)
class Group:
    group_id: int
    nodes: int
    edges: int
    weight: float
    density: float
    upper_bound: float | None
    optimal: bool
    col_approx_density: float | None
    components: int
    colors: list[Color]
    pairs: int | None = None
    seed: str | None = None
    seed_side: str | None = None
    case_id: str | None = None
    case_status: str | None = None
    first_seen: str | None = None
    age_days: int | None = None
    joined_nodes: int | None = None
    joined: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Cases:
    previous_label: str | None
    new: int
    grew: int
    same: int
    gone: int
    cleared: int


@dataclass(frozen=True)
class Input:
    files: int
    rows: int
    self_loops: int
    null_ids: int
    uncolored: int | None = None
    versions: dict[str, int] = field(default_factory=dict)
    seeds_version: int | None = None
    color_rows: dict[str, int] = field(default_factory=dict)
    cleared: int | None = None


@dataclass(frozen=True)
class Graph:
    nodes: int
    pairs: int
    edges: int


@dataclass(frozen=True)
class Summary:
    status: str
    run_id: str
    algorithm: str
    count: str
    label: str | None
    warnings: list[str]
    input: Input
    graph: Graph
    groups: list[Group]
    time_limit_hit: bool
    # The whole line, with `execution`, `seconds` and the like.
    json: dict[str, Any] = field(repr=False)
    left_out: list[str] = field(default_factory=list)
    cases: Cases | None = None

    @classmethod
    def from_json(cls, summary: dict[str, Any]) -> Summary:
        groups = []
        for group in summary["groups"]:
            colors = [Color(**fields_of(Color, color)) for color in group["colors"]]
            groups.append(Group(**fields_of(Group, {**group, "colors": colors})))
        parts = {
            "input": Input(**fields_of(Input, summary["input"])),
            "graph": Graph(**fields_of(Graph, summary["graph"])),
            "groups": groups,
            "cases": Cases(**fields_of(Cases, summary["cases"])) if "cases" in summary else None,
            "json": summary,
        }
        return cls(**fields_of(cls, {**summary, **parts}))


def fields_of(kind: type[Any], values: Mapping[str, Any]) -> dict[str, Any]:
    """Other keys are left out, since a later program may add some."""
    return {entry.name: values[entry.name] for entry in fields(kind) if entry.name in values}
