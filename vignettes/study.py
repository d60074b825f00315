"""A diagnostic accuracy study, from a CSV file with gaps to a paper's tables and figures.

The cohort is simulated: see rocnreg.datasets.load_cohort. The manual's page "From a cohort to a
paper" explains each step, and names the items of STARD 2015 that it serves.
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import rocnreg

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("--output", type=Path, default=Path("study"), help="a folder for the results")
folder = parser.parse_args().output
folder.mkdir(parents=True, exist_ok=True)
rocnreg.datasets.load_cohort().to_csv(folder / "cohort.csv", index=False)

print("1. The numbers analysed. One hospital develops the test, and the other validates it.\n")
cohort = pd.read_csv(folder / "cohort.csv")
north, south = (rows for _, rows in cohort.groupby("hospital"))
study = {"group": "disease", "tag_h": "no", "data": north, "rng": 1}
fit = rocnreg.pooledROC_emp("peptide", **study)
print(fit)

print("\n2. The table at the cut-off that the protocol fixed.\n")
table = rocnreg.operating_points(fit, 125, prevalence="sample")
print(table)

print("\n3. Subgroups, at the same cut-off.\n")
by_kidney = rocnreg.subgroups(fit, north, "kidney", thresholds=125)
print(by_kidney)

print("\n4. The gaps, imputed from the other columns and the outcome.\n")
generator, verified = np.random.default_rng(1), north.dropna(subset="disease")
x = np.c_[np.ones(len(verified)), verified.disease == "yes", verified[["age", "old_test"]]]
y = np.log(verified.peptide.to_numpy())
known = np.flatnonzero(~np.isnan(y))


def impute() -> pd.DataFrame:
    rows = generator.choice(known, len(known))  # so that the regression's own error counts
    mean = x @ np.linalg.lstsq(x[rows], y[rows])[0]
    drawn = np.exp(mean + generator.choice((y - mean)[rows], len(y)))
    return verified.assign(peptide=verified.peptide.where(~np.isnan(y), drawn))


imputed = rocnreg.pool([fit.refit(impute()) for _ in range(20)])
print(imputed)

print("\n5. Is it no worse than the old test, and does a second marker add to it?\n")
old = rocnreg.pooledROC_emp("old_test", **study)
no_worse = rocnreg.compare(fit, old, alternative="greater", margin=-0.05, rng=1)
panel = rocnreg.combine("log(enzyme)", base="log(peptide)", **study)
print(f"{no_worse}\n\n{panel}")

print("\n6. The frozen cut-off, in the other hospital.\n")
validation = rocnreg.validate(table, south)
print(validation)

results = fit, table, by_kidney, imputed, no_worse, panel, validation
lines = pd.concat([one.to_frame(summary=True) for one in results])
lines.to_csv(folder / "table.csv", index=False)

figure, (left, middle, right) = plt.subplots(1, 3, figsize=(14, 4.8), layout="constrained")
fit.plot(ax=left)
old.plot(ax=left)
by_kidney.plot("roc", ax=middle)
validation.plot(ax=right)
figure.savefig(folder / "curves.png", dpi=120)
by_kidney.plot().figure.savefig(folder / "subgroups.png", dpi=120)
print(f"\nSaved table.csv, curves.png and subgroups.png in {folder}")
