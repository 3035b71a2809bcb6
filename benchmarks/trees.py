"""`--method tree` beside the tables of the TILDE paper, and as a regression tree beside scikit-learn's.

python -m benchmarks.trees [--shared ../shared] [--repeats 2]
"""

import argparse
import logging
import tempfile
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np
import pandas as pd
from sklearn.datasets import load_diabetes
from sklearn.dummy import DummyRegressor
from sklearn.model_selection import GridSearchCV, PredefinedSplit, cross_validate
from sklearn.tree import DecisionTreeRegressor

import foild
from benchmarks.accuracy import folder_task, score
from benchmarks.tables import row, table

_INDICATORS = ["ind1", "inda"]  # these stand for ring structures, which are in none of B1 to B3
# The task, its folder, the further columns to exclude, and the paper's accuracy.
TASKS = (
    ("mutagenesis B1", "mutagenesis", [*_INDICATORS, "logp", "lumo", "atom.charge"], "75"),
    ("mutagenesis B2", "mutagenesis", [*_INDICATORS, "logp", "lumo"], "79"),
    ("mutagenesis B3", "mutagenesis", _INDICATORS, "85"),
    ("musk1", "musk1", [], "77 to 87"),
)


def percent(result: foild.Evaluation) -> float:
    """Of all the examples, as the paper counts: folds differ in size."""
    sizes = [fold["examples"] for fold in result.folds]
    return float(100 * np.average([fold["accuracy"] for fold in result.folds], weights=sizes))


def figures(result: foild.Evaluation) -> list[str]:
    """The percentage that is right, the leaves, and the seconds of a fit."""
    return [f"{each:.1f}" for each in (percent(result), result.rules + 1, result.seconds)]


def classes(data: Path, repeats: int) -> None:
    table("Task", "TILDE", "foild", "Leaves", "Seconds a fit", "No aggregates", "Seeded folds")
    for name, folder, excluded, paper in TASKS:
        source, task = data / folder, folder_task(data / folder) | {"method": "tree"}
        task["exclude"] = [*task["exclude"], *excluded]
        given = source / "_folds.csv"
        result = foild.evaluate(source, folds_file=given, **task)
        plain = foild.evaluate(source, folds_file=given, bias={"aggregates": []}, **task)
        seeds = range(repeats)
        seeded = [f"{percent(foild.evaluate(source, folds=10, seed=seed, **task)):.1f}" for seed in seeds]
        row(name, paper, *figures(result), f"{percent(plain):.1f}", ", ".join(seeded))


def mesh(data: Path) -> None:
    """The edges that are right, with each structure left out in turn."""
    table("mesh", *"ABCDE", "Percent", "Leaves", "Seconds a fit")
    row("TILDE", 22, 9, 7, 16, 45, 36, "", "")
    for name, depth in (("foild", None), ("`--max-depth 3`", 3), ("`--max-depth 2`", 2)):
        result = score(data, "mesh", method="tree", max_depth=depth)
        row(name, *(f"{fold['accuracy'] * fold['examples']:.0f}" for fold in result.folds), *figures(result))


def flat_molecules(folder: Path) -> pd.DataFrame:
    """What a user of scikit-learn would make of the atoms and bonds: counts by kind, and charges."""
    atoms, bonds = pd.read_csv(folder / "atom.csv"), pd.read_csv(folder / "bond.csv")
    bonds["molecule_id"] = bonds.atom1_id.map(atoms.set_index("atom_id").molecule_id)
    parts = [
        pd.crosstab(atoms.molecule_id, atoms.element),
        pd.crosstab(atoms.molecule_id, atoms.type).add_prefix("atom"),
        pd.crosstab(bonds.molecule_id, bonds.type).add_prefix("bond"),
        atoms.groupby("molecule_id").charge.agg(["count", "min", "max", "mean"]),
    ]
    return pd.concat(parts, axis=1)


def compare(name: str, ours: foild.Evaluation, features: pd.DataFrame, label: Any, folds: Any) -> None:
    tuned = GridSearchCV(
        DecisionTreeRegressor(random_state=0), {"min_samples_leaf": [1, 2, 5, 10, 20, 40]}, cv=5
    )
    scoring = ["neg_mean_absolute_error", "neg_root_mean_squared_error"]
    cells = [f"{ours.mae:.3g}, {ours.rmse:.3g}", f"{ours.rules + 1:.1f}"]
    for peer in (DummyRegressor(), DecisionTreeRegressor(random_state=0), tuned):
        scores = cross_validate(peer, features, label, cv=PredefinedSplit(folds), scoring=scoring)
        cells.append(", ".join(f"{-fmean(scores[f'test_{each}']):.3g}" for each in scoring))
    row(name, *cells)


def numbers(data: Path) -> None:
    table("MAE, RMSE", "foild", "Leaves", "The mean", "scikit-learn's tree", "With its leaf size tuned")
    folder = data / "mutagenesis"
    molecules = pd.read_csv(folder / "molecule.csv", index_col="molecule_id")
    folds = pd.read_csv(folder / "_folds.csv", index_col="molecule_id").fold[molecules.index]
    flat = flat_molecules(folder).loc[molecules.index]
    for label in ("logp", "lumo"):
        result = foild.evaluate(
            folder,
            folds_file=folder / "_folds.csv",
            target=f"molecule.{label}",
            exclude=list(molecules.columns.drop(label)),
            method="tree",
        )
        compare(f"{label}, from atoms and bonds", result, flat, molecules[label], folds)
    patients = load_diabetes(as_frame=True, scaled=False).frame.rename_axis("patient_id")
    folds = pd.Series(patients.index % 10, patients.index, name="fold")
    with tempfile.TemporaryDirectory() as scratch:
        folds.to_csv(Path(scratch, "folds.csv"))
        result = foild.evaluate(
            {"patient": patients.reset_index()},
            folds_file=Path(scratch, "folds.csv"),
            target="patient.target",
            key="patient_id",
            method="tree",
        )
    compare("diabetes, one table", result, patients.drop(columns="target"), patients.target, folds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shared", type=Path, default=Path("../shared"))
    parser.add_argument("--repeats", type=int, default=2, help="further tenfold splits")
    arguments = parser.parse_args()
    logging.getLogger("foild").setLevel(logging.ERROR)
    classes(arguments.shared / "data", arguments.repeats)
    mesh(arguments.shared / "data")
    numbers(arguments.shared / "data")


if __name__ == "__main__":
    main()
