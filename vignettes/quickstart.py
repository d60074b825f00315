"""The three kinds of ROC curve, on simulated data. Saves a figure as quickstart.png."""

import rocnreg

# The marker y rises with disease and falls with age, and the diseased tend to be older.
data = rocnreg.datasets.load_simulated()
study = {"group": "status", "tag_h": 0, "data": data, "rng": 1}

print("Ignoring age, the marker looks fair.\n")
pooled = rocnreg.pooledROC_emp("y", **study)
print(pooled)

print("\n\nAmong people of the same age, it does better.\n")
adjusted = rocnreg.AROC_sp("y ~ age", **study)
print(adjusted.summary())

print("\n\nIt does best in the young.\n")
ages = {"age": [30, 50, 70]}
specific = rocnreg.cROC_sp("y ~ age", "y ~ age", newdata=ages, **study)
print(specific)

print("\n\nA cut-off that calls 10% of the healthy positive must fall with age.\n")
print(rocnreg.compute_threshold_cROC(specific, FPF=0.1, newdata=ages, B=1000, rng=1))

axes = pooled.plot(label="Pooled")
adjusted.plot(ax=axes, label="Adjusted for age")
axes.figure.savefig("quickstart.png", dpi=150)
print("\nSaved quickstart.png")
