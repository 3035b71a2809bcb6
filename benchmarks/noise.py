"""Generated databases whose labels are noise, or noise with one planted effect.

The noise has the structure that misleads a learner: entities that keep their label, parents whose examples
are alike, and a rate that drifts. None of it depends on any column.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import duckdb
import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

SHAPES = ("flat", "wide", "entities", "parents", "drift", "entities, parents and drift")
_FIRST_DAY, _DAYS = np.datetime64("2022-01-01"), 1_100
_SIMULATIONS = 300

Array = NDArray[Any]


@dataclass(frozen=True)
class Generated:
    shape: str
    settings: dict[str, Any]
    planted: str  # the segment, in words; empty for pure noise
    segment: Array  # for each example, in order of id


def generate(path: Path, seed: int, standard_errors: float = 0) -> Generated:
    """Write a DuckDB file. A planted segment's rate differs by so many of its standard errors under noise."""
    rng, shape = np.random.default_rng(seed), SHAPES[seed % len(SHAPES)]
    is_timed, repeats = "entities" in shape or "drift" in shape, "entities" in shape
    people = int(rng.choice([300, 600, 1_500] if repeats else [1_500, 4_000, 12_000]))
    stores = int(rng.choice([25, 60, 200]))
    person = np.repeat(np.arange(people), int(rng.choice([4, 8, 12])) if repeats else 1)
    month = _months(rng, people, len(person) // people)
    cutoff = (np.datetime64("2023-01") + month).astype("datetime64[D]")
    tables = _tables(rng, people, stores, int(rng.choice([80, 200])) if shape == "wide" else 3)
    draw = _noise(rng, shape, person, tables["person"]["store_id"][person], month)
    planted, segment, labels = "", np.zeros(len(person), bool), draw()
    if standard_errors:
        planted, segment, labels = _plant(
            rng, tables, person, cutoff if is_timed else None, draw, standard_errors
        )
    tables["review"] = {"id": np.arange(len(person)), "person_id": person, "label": labels}
    tables["review"] |= {"cutoff": cutoff} if is_timed else {}
    with duckdb.connect(path) as db:
        for name, columns in tables.items():
            db.from_arrow(pa.table(columns)).create(name)
    return Generated(
        shape, {"target": "review.label", **({"time": "cutoff"} if is_timed else {})}, planted, segment
    )


def _months(rng: np.random.Generator, people: int, each: int) -> Array:
    """Each person's cut-offs are consecutive months within two years."""
    return (rng.integers(0, 25 - each, people)[:, None] + np.arange(each)).ravel()


def _tables(rng: np.random.Generator, people: int, stores: int, extra: int) -> dict[str, dict[str, Array]]:
    def codes(prefix: str, levels: int, size: int) -> Array:
        return np.char.add(prefix, rng.integers(0, levels, size).astype(str))

    events = people * int(rng.choice([4, 12]))
    person = {
        "id": np.arange(people),
        "store_id": rng.integers(0, stores, people),
        "joined": _FIRST_DAY - rng.integers(1, 700, people),
        "age": rng.integers(18, 80, people),
        "plan": codes("p", 4, people),
        "online": rng.random(people) < 0.5,
    }
    for number in range(extra):
        person[f"x{number}"] = rng.normal(size=people).round(2) if number % 3 else codes("v", 6, people)
    store = {"id": np.arange(stores), "format": codes("f", 3, stores), "area": rng.integers(50, 900, stores)}
    event = {
        "id": np.arange(events),
        "person_id": rng.integers(0, people, events),
        "happened": _FIRST_DAY + rng.integers(0, _DAYS, events),
        "kind": codes("k", 12, events),
        "amount": rng.lognormal(3, 1, events).round(2),
    }
    return {"store": store, "person": person, "event": event}


def _noise(
    rng: np.random.Generator, shape: str, person: Array, store: Array, month: Array
) -> Callable[[], Array]:
    """A function that draws labels afresh: a threshold on normal effects of each level."""
    rate = float(rng.choice([0.1, 0.3, 0.5]))
    of_person = float(rng.choice([0.5, 0.9, 1])) * ("entities" in shape)
    of_store = float(rng.choice([0.1, 0.3, 0.6])) * ("parents" in shape)
    trends = (month / 23, month >= 14, np.cumsum(rng.normal(0, 0.25, 24))[month])
    trend = 1.2 * trends[rng.integers(len(trends))] * ("drift" in shape)

    def draw() -> Array:
        own = math.sqrt(of_person) * rng.normal(size=person.max() + 1)[person]
        own += math.sqrt(1 - of_person) * rng.normal(size=len(person))
        score = math.sqrt(1 - of_store) * own + math.sqrt(of_store) * rng.normal(size=store.max() + 1)[store]
        return np.asarray(score + trend > np.quantile(score + trend, 1 - rate))

    return draw


def _plant(
    rng: np.random.Generator,
    tables: dict[str, dict[str, Array]],
    person: Array,
    cutoff: Array | None,
    draw: Callable[[], Array],
    standard_errors: float,
) -> tuple[str, Array, Array]:
    """Raise or lower the rate in a segment of one or two conditions, as far as rates of 0 and 1 allow."""
    own, event = tables["person"], tables["event"]
    first = np.full(len(own["id"]), _FIRST_DAY + 2 * _DAYS)
    np.minimum.at(first, event["person_id"][event["kind"] == "k1"], event["happened"][event["kind"] == "k1"])
    conditions = {
        "age > 60": own["age"][person] > 60,
        "plan = p1": own["plan"][person] == "p1",
        "online": own["online"][person],
        "an event of kind k1": first[person] < (_FIRST_DAY + _DAYS if cutoff is None else cutoff),
    }
    noises = np.array([draw() for _ in range(_SIMULATIONS)])
    rate = noises.mean()
    for _ in range(_SIMULATIONS):
        names = sorted(rng.choice(list(conditions), int(rng.integers(1, 3)), replace=False).tolist())
        segment = np.all([conditions[name] for name in names], axis=0)
        shift = standard_errors * (noises[:, segment].mean(axis=1) - noises[:, ~segment].mean(axis=1)).std()
        lowers = bool(rng.random() < 0.3)
        if shift < (room := rate if lowers else 1 - rate):
            flipped = segment & (rng.random(len(person)) < shift / room)
            words = f"{' and '.join(names)}: {rate:.0%} to {rate + (-shift if lowers else shift):.0%}"
            return words, segment, np.where(flipped, not lowers, noises[0])
    raise ValueError("no segment has room for so large an effect")
