"""Normal mixtures that are hard on the compiled loops."""

import numpy as np

from rocnreg._models.mixture import Mixture


def random_mixture(seed, components, spread):
    """Down to components a million times narrower than others, with weights near zero."""
    generator = np.random.default_rng(seed)
    means = spread * generator.normal(size=(30, 2, components))
    sds = spread ** generator.uniform(-1, 1, (30, components))
    return Mixture(means, sds, generator.dirichlet(np.full(components, 0.2), 30))
