"""Model checking: whether a model suits its data, how much a misfit matters, and what to do.

`residuals` puts every model on one scale, and `residual_tests` has the tests of plain arrays.
`sensitivity` measures how far an area changes under an amended model. The checks are in
`goodness_of_fit`, `sample_size` and `convergence`; `runner` runs them and `advice` words their
remedies. `model_selection` uses them to settle what a call left open.
"""
