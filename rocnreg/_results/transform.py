"""The transform that a fit applied to its marker."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from rocnreg._arrays import Floats
from rocnreg._data import arguments
from rocnreg._data.orientation import PowerTransform
from rocnreg._interface.public import public
from rocnreg._results.record import Record


class Transform(Record):
    """The `transform` of a fit: ``log(y)``, or ``c + c * ((y / c) ** power - 1) / power``.

    The second is Box and Cox's, scaled to leave values near the centre c as they are. So its
    coefficients are in the marker's units there, whatever the power.

    Attributes
    ----------
    name : {"log", "boxcox"}
        As it was given, or chosen.
    power : float
        Box and Cox's lambda, estimated between -3 and 3; or 0 for "log".
    centre : float
        The geometric mean of the modelled groups' markers; or 1 for "log".
    bound : float
        0, unless the package chose the logarithm of the distance from another value, as it does
        for a skewed marker that a plain one does not suit: ``log(y - bound)``, or for a long lower
        tail ``-log(bound - y)``.
    """

    _power: PowerTransform

    @cached_property
    def name(self) -> str:
        return self._power.name

    @cached_property
    def power(self) -> float:
        return float(self._power.power)

    @cached_property
    def centre(self) -> float:
        return self._power.centre

    @cached_property
    def bound(self) -> float:
        return self._power.bound

    @public()
    def apply(self, values: ArrayLike) -> Floats:
        """Take values of the marker to the scale of the models.

        Parameters
        ----------
        values : float or array_like
            One at or beyond the `bound` gives an infinite value.

        Returns
        -------
        numpy.ndarray
            In the shape of `values`.

        Examples
        --------
        >>> import rocnreg
        >>> data = rocnreg.datasets.load_simulated()
        >>> fit = rocnreg.AROC_sp("y ~ age", "status", 0, data, B=0, transform="log")
        >>> fit.transform.apply([1, 30]).round(2).tolist()
        [0.0, 3.4]
        """
        return np.asarray(self._power.forward(arguments.array(values, "values")))

    @public()
    def invert(self, values: ArrayLike) -> Floats:
        """Take values from the scale of the models to the marker's own. A mean becomes a median.

        Parameters
        ----------
        values : float or array_like
            One beyond the range of the transform gives 0, or infinity.

        Returns
        -------
        numpy.ndarray
            In the shape of `values`.

        Examples
        --------
        >>> import rocnreg
        >>> data = rocnreg.datasets.load_simulated()
        >>> fit = rocnreg.AROC_sp("y ~ age", "status", 0, data, B=0, transform="log")
        >>> fit.transform.invert(fit.fit.predict({"age": [30, 70]})).round().tolist()
        [28.0, 25.0]
        """
        return np.asarray(self._power.backward(arguments.array(values, "values")))
