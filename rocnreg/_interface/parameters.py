"""The descriptions of the arguments that several public functions share. See `public`."""

COMMON = """
marker : str
    The column of test results.
group : str or Surv
    The column that tells the healthy from the diseased. Or, for an outcome that takes time, a
    `Surv`.
tag_h : object
    The value of `group` that means healthy; or with `Surv`, the value that means censored.
tag_d : object or list, optional
    The value or values that mean diseased. It is needed if `group` has more than two; rows with
    any other are then dropped, and counted.
data : data frame or dict of columns
    From pandas, polars or pyarrow. Rows with a missing value are dropped, and counted.
newdata : data frame or dict of columns, optional
    The covariate values at which to give a curve. The default is the grid of `cROCData`.
p : array_like, optional
    The false positive fractions at which to give the curve. The default is 101 from 0 to 1. No
    area depends on them.
B : int
    Bootstrap replicates. With 0 there are no intervals.
ci_level : float
    The level of the intervals.
method : {"ncoutcome", "coutcome"}
    Resample all rows together, or within each group.
pauc : result of `pauccontrol`, or dict, optional
    Asks for a partial area, as ``{"compute": True, "value": 0.2}`` does for false positive
    fractions up to 0.2. By default it is normalised: divided by the width of its range.
parallel : {"no", "threads", "snow", "multicore"}
    Work in this thread, in several, in spawned processes or in forked ones.
ncpus : int
    How many workers.
cl : executor, multiprocessing pool or Dask client, optional
    Workers of your own, which are left open.
direction : {"higher", "lower", "both"}
    Which end of the marker means disease. "both", for the pooledROC and AROC fits, gives the
    generalised curve, whose `ties` are "diagonal" or, as in nsROC, "failure".
cluster : str, optional
    The column that names the subjects, if some have several rows. Whole subjects are then
    resampled.
rng : int or numpy.random.Generator, optional
    The seed. Without it, R's stream is used if `set_seed` has been called.
progress : bool, optional
    Whether to show a bar. By default slow work shows one, in terminals and notebooks.
transform : {"log", "boxcox", "none", "auto"}, optional
    Model the logarithm of a positive marker, or the Box-Cox power that makes it most nearly
    normal. One transform serves all groups, and cut-offs stay on the marker's own scale. The
    default, "auto", takes a logarithm if the marker is very skewed, unless `bandwidths` are given.
check : bool
    Whether to run the quick checks of the result's `check` method, and warn of what they find.
    No estimate depends on it.
weights : str, optional
    The column of sampling weights, such as 1 / the chance of being sampled or verified. They
    are no `frequencies`: only their ratios count, and a row of weight 0 is left out. All that is
    asked of the fit is weighted too.
frequencies : str, optional
    The column that says how many subjects each row stands for, in a table of counts. The result
    is that of repeated rows, intervals included.
inclusive : bool, optional
    Whether a value equal to one of the `thresholds` is positive. By default it is not.
strata : str or sequence of str, optional
    Columns in each combination of whose values the healthy model is fitted apart, with its own
    spread and errors. They have nothing to do with the sampling strata of `survey`.
survey : result of `surveycontrol`, or dict, optional
    The strata and units in which the rows were sampled, a subpopulation, or replicate weights.
    Replicates then resample those units. Under `weights` alone, each row (or `cluster`) is one.
"""

RANKS = """
marker : str
    The column of test results: numbers, or an ordered categorical, whose codes then stand for it.
"""

DIRICHLET = """
B : int
    Posterior draws, at least 1.
cluster : str, optional
    The column that names the subjects, if some have several rows. A subject's rows then share
    one weight.
"""

REGRESSION = """
formula_h : str
    The healthy group's model of the marker in R's syntax, such as ``"bmi ~ gender * age"``.
formula_d : str
    The diseased group's, with the same marker on the left.
est_cdf, est_cdf_h : {"normal", "empirical", "ordinal", "auto"}, optional
    Take the errors as normal; use the residuals' own distribution; or fit the cumulative probit
    model, which uses only ranks. The default, "auto", is "ordinal" for ratings, counts and
    detection limits. Otherwise it is "normal" unless that model's check is poor. The ordinal
    model also takes an ordered categorical as the marker.
B : int
    Bootstrap replicates, of each group's residuals (with `cluster`, of whole subjects; in an
    ordinal model, of rows). With 0 there are no intervals.
ties : {"diagonal", "half", "success", "failure"}, optional
    How a tie between a healthy and a diseased value counts, unless the errors are normal. The
    default, "diagonal", shares it out evenly, so the curve runs straight through it. "half" has
    the same AUC, and a step in the middle. ROCnReg counts a failure in a cROC fit, and a success
    in an adjusted one.
transform : {"log", "boxcox", "none", "auto"}, optional
    Model the logarithm of a positive marker, or the Box-Cox power that makes the errors most
    nearly normal. One transform serves all groups. Cut-offs stay on the marker's own scale;
    coefficients and residuals are of the transformed marker. With "boxcox", each replicate
    resamples rows and estimates the power anew. The default, "auto", takes one where the model
    would fail without, unless the call names the errors.
"""

ADJUSTED = """
B : int
    Bootstrap replicates, of the healthy residuals and the diseased rows (with `cluster`, of
    whole subjects; in an ordinal model, of rows). With 0 there are no intervals.
"""

KERNEL = """
covariate : str
    A numeric column.
bw : {"LS", "AIC"}
    Choose bandwidths by least-squares cross-validation, or by the corrected AIC. Each replicate
    chooses anew. With `cluster`, whole subjects are left out.
    This finds the best bandwidth where R can stop at a local one; for R's, pass `bandwidths`.
regtype : {"LC", "LL"}, optional
    A local constant or a local linear mean. The default is "LC", unless that would bias the
    area or its check is poor. The variance is always local constant.
data : data frame or dict of columns
    Required. From pandas, polars or pyarrow. Rows with a missing value are dropped, and counted.
"""

MIXTURE = """
standardise : bool
    Whether the priors refer to each group's standardised marker. Results are on the marker's
    own scale either way.
compute_lpml, compute_WAIC, compute_DIC : bool
    Which model selection criteria to compute. They need independent rows with no weights.
cluster : str, optional
    The column that names the subjects, if some have several rows. With it, as with `weights`,
    `survey` or `Surv`, the posterior is bagged: each draw is refitted to a resample of subjects.
density : result of `densitycontrol`, or dict, optional
    Asks for the marker's densities.
mcmc : result of `mcmccontrol`, or dict, optional
    The length and number of the chains. By default, one chain keeps 8,000 draws after 2,000, and
    runs ten times as long if it mixes poorly.
transform : {"log", "boxcox", "none", "auto"}, optional
    Model the logarithm of a positive marker, or a Box-Cox power of it, the same in all groups.
    The power is estimated first and then held fixed, so the intervals leave out its
    uncertainty. Priors and draws refer to the transformed marker; cut-offs, densities and
    criteria to the marker itself. The default, "auto", takes one if the marker is very skewed,
    unless a prior is in the marker's own units.
"""

BNP = """
formula_h : str
    The mean of the healthy group's components in R's syntax, such as ``"bmi ~ gender + f(age)"``.
    ``f(x, by=, K=)`` is a cubic spline with `K` interior knots.
formula_d : str
    That of the diseased group's, with the same marker on the left.
standardise : bool
    Whether to standardise the marker, and the numeric covariates outside ``f()``, within each
    group. Priors and coefficients then refer to the standardised covariates.
prior_h : result of `priorcontrol_bnp`, or dict, optional
    The healthy group's prior. ``{"L": 1}`` gives a normal regression.
prior_d : result of `priorcontrol_bnp`, or dict, optional
    The diseased group's.
"""

SURFACE = """
group : str
    The column that has the three classes.
order : sequence
    Its three values, from the healthiest on. A warning says when another order has a clearly
    greater volume.
newdata : data frame or dict of columns, optional
    The covariate values at which to give a surface. The default is a grid like that of
    `cROCData`.
p : array_like, optional
    The true fractions of the first class, and of the last, at which to give the surface. The
    default is 101 from 0 to 1. No volume depends on it.
direction : {"higher", "lower"}
    Which end of the marker means the last class.
density : result of `densitycontrol`, or dict, optional
    Asks for the densities. `grid_h` serves the first class, and `grid_d` the other two.
"""

THRESHOLD = """
criterion : str or callable
    What the cut-off is to meet, or to maximise:

    - "FPF", "TPF": a target.
    - "YI": Youden's (1950) index. "closest": nearness to the point (0, 1). "equal": that of
      sensitivity to specificity. "product": their product (Liu 2012). "maximin": the lesser.
    - "accuracy", "kappa", "F1": these need a `prevalence`.
    - "sensitivity", "specificity", "ppv", "npv": that alone, usually under `at_least`.
    - A function ``f(sensitivity, specificity, prevalence)`` of two flat arrays and a number or
      None. It returns a score for each element, and NaN where there is none.
FPF, TPF : float or array_like
    The target false or true positive fractions, for the criterion of that name. A target is met:
    on tied data, by the observed value with the best other rate. The result's `attained` has the
    real rates.
newdata : data frame or dict of columns, optional
    The covariate values. The default is the grid of `cROCData`.
cost_ratio : float, optional
    How many false positives a false negative costs. "YI" then minimises the expected cost,
    and `YI` is TPF - FPF at that cut-off. "kappa" is weighted by it.
prevalence : float or "sample", optional
    One for all the people to be tested, taken as known. "sample" is the share of the diseased in
    the data, which is wrong for a case-control study. With "YI" it weighs the two errors by
    how often they occur, and its default is 0.5. No other rule has a default.
grid : array_like or "exact", optional
    The cut-offs among which an optimum is sought. The default is "exact", which is all of them.
    Under ``set_config(defaults="R")``, that for "YI" alone is ROCnReg's grid.
B : int, optional
    Bootstrap replicates for the intervals of a frequentist fit. A Bayesian fit uses its draws.
    The interval of an empirical Youden index is lowered, as a sample's maximum runs high.
at_least : dict, optional
    Minima of "sensitivity", "specificity", "ppv" or "npv", such as ``{"sensitivity": 0.9}``.
    The optimum is sought among the cut-offs that meet them all. If none does, the result is
    NaN, with a warning.
out_of_bag : bool
    Whether to choose the cut-off anew in `B` resamples of a frequentist fit's subjects, and
    count those left out against it. A cut-off's rates in the data that chose it run high; the
    result's `out_of_bag` shows what to expect of new subjects.
"""

PLOT = """
ax : matplotlib.axes.Axes, or an array with one per panel, optional
    Where to draw. Results drawn on the same axes get their own colours and a legend.
group : {"h", "d"} or a value in `order`, optional
    Only the healthy, the diseased or that class, for the kinds that show each group.
band : bool
    Whether to draw the bands and intervals.
**options : optional
    `label` for the legend; `figsize`; `cmap` for surfaces and heat maps; and any keyword of
    matplotlib's lines, such as `color` or `linestyle`. R's `main`, `xlab`, `ylab`, `xlim`,
    `ylim`, `col`, `lty`, `lwd`, `pch`, `cex`, `cex_main`, `cex_lab` and `cex_axis` work too; its
    `ask`, `devnew`, `type`, `las` and the like do nothing. Text is shown as written, so set
    mathematical labels on the axes that are returned.
"""

SUMMARY = """
summary : bool
    Give the lines of a paper's table instead, one for each estimate or test: any covariates, a
    `label`, the `method`, the `measure`, `est`, `ql`, `qh`, the standard error `se`, `ci_level`,
    the kind of interval `ci_method`, and `p_value`, with NaN where there is none. All results have
    these columns, so ``pandas.concat`` joins their lines.
"""
