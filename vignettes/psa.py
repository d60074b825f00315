"""Which of two markers of prostate cancer is better, among men of the same age?

The data (Etzioni and others 1999) hold several blood samples for most men. They are downloaded on
first use; see rocnreg.datasets.load_psa.
"""

import argparse

import matplotlib.pyplot as plt

import rocnreg

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("--output", default="psa.png", help="where to save the figure")
output = parser.parse_args().output

psa = rocnreg.datasets.load_psa().rename(columns={"marker1": "total", "marker2": "free"})
print(
    "1. The data. Total PSA is higher in the men with cancer (status 1), and free PSA is lower.\n"
)
groups = psa.groupby("status")
print(
    groups.agg(men=("id", "nunique"), samples=("id", "size")).join(
        groups[["total", "free"]].median()
    )
)

print("\n2. A first fit. The marker is skewed, so it does not take the errors as normal.\n")
study = {"group": "status", "tag_h": 0, "data": psa, "rng": 1}
first = rocnreg.AROC_sp("total ~ age", **study)
print(f"{first}\n\n{first.check()}")

print("\n3. The spread grows with age, which matters for cut-offs. Logarithms even it out.\n")
study |= {"est_cdf_h": "empirical", "transform": "log"}
naive = rocnreg.AROC_sp("total ~ age", **study)
print(naive.check())

print("\n4. One man's samples are alike. Counting them as independent overstates the precision.\n")
# A screening test must raise few false alarms, hence the partial area.
study |= {"cluster": "id", "pauc": rocnreg.pauccontrol(compute=True, value=0.2)}
clustered = rocnreg.AROC_sp("total ~ age", **study)
for name, fit in {"samples": naive, "men": clustered}.items():
    print("Age-adjusted AUC, resampling {}: {:.3f} ({:.3f}, {:.3f})".format(name, *fit.AUC))

print("\n5. The two markers, compared on the same men by the Bayesian nonparametric model.\n")
del study["est_cdf_h"]
total = rocnreg.AROC_bnp("total ~ f(age, K = 0)", **study)
free = rocnreg.AROC_bnp("free ~ f(age, K = 0)", direction="lower", **study | {"transform": None})
comparison = rocnreg.compare(total, free, names=["total", "free"], rng=1)
print(f"{total}\n\n{comparison}")

print("\n6. Cut-offs of total PSA that call 10% of the healthy men positive, at each age.\n")
ages = {"age": [55, 60, 65, 70, 75]}
cuts = rocnreg.compute_threshold_AROC(total, FPF=0.1, newdata=ages)
print(cuts)

figure, (left, middle, right) = plt.subplots(1, 3, figsize=(15, 5), layout="constrained")
total.plot(ax=left, label="Total PSA")
free.plot(ax=left, label="Free PSA")
comparison.plot(ax=middle)
cuts.plot(ax=right)
figure.savefig(output, dpi=120)
print(f"\nSaved {output}")
