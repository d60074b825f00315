"""The user's own function of a test's accuracy: checked, and able to travel to workers."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rocnreg._errors import InputError
from rocnreg._numerics.arrays import Floats

_SIGNATURE = "f(sensitivity, specificity, prevalence)"


@dataclass(frozen=True)
class OwnRule:
    function: Callable[..., object]

    @property
    def name(self) -> str:
        name = getattr(self.function, "__name__", "")
        return name if name.isidentifier() else "custom"

    def __call__(self, se: Floats, sp: Floats, prevalence: float | None) -> Floats:
        """It is handed flat copies, which it may do with as it likes."""
        with np.errstate(all="ignore"):
            given = self.function(se.flatten(), sp.flatten(), prevalence)
        scores = np.asarray(given)
        if scores.shape != (se.size,):
            what = (
                f"the shape {scores.shape}" if scores.ndim else f"the one value {scores.item()!r}"
            )
            raise InputError(
                f"criterion must return a score for each cut-off, but for arrays of the shape "
                f"({se.size},) it returned {what}. Compute element by element, as np.minimum does."
            )
        if scores.dtype.kind not in "fiub":
            raise InputError(
                f"criterion must return real numbers, not values of type {scores.dtype}."
            )
        return scores.astype(float).reshape(se.shape)

    def try_out(self, prevalence: float | None) -> None:
        """On a made-up curve, before any long work."""
        se, sp = np.array([[0.97, 0.9, 0.7, 0.55, 0.2], [0.15, 0.4, 0.65, 0.85, 0.95]])
        try:
            together = self(se, sp, prevalence)
            apart = np.r_[self(se[:2], sp[:2], prevalence), self(se[2:], sp[2:], prevalence)]
        except InputError:
            raise
        except (TypeError, ValueError) as error:
            advice = "It must work on arrays: use np.minimum and np.where, not min and if."
            if prevalence is None and "NoneType" in str(error):
                advice = 'Its prevalence is None, unless you pass prevalence= a number or "sample".'
            raise InputError(
                f"criterion failed when called as {_SIGNATURE}: {str(error).rstrip('.')}. {advice}"
            ) from error
        if not np.allclose(together, apart, rtol=1e-9, atol=0, equal_nan=True):
            raise InputError(
                "criterion must score each cut-off by its own rates alone, but its scores depend "
                "on the other cut-offs. Leave out any mean, maximum or random number."
            )

    def __reduce__(self) -> tuple[object, ...]:
        import cloudpickle  # pickle itself takes no lambda, and no function of a notebook

        try:
            return _unpickled, (cloudpickle.dumps(self.function),)
        except Exception as error:
            raise InputError(
                f'criterion cannot be sent to other processes ({error}). Use parallel="threads".'
            ) from error


def _unpickled(pickled: bytes) -> OwnRule:
    import cloudpickle

    return OwnRule(cloudpickle.loads(pickled))
