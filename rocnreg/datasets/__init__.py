"""Example data: four simulated sets that ship with the package, and ROCnReg's two."""

from rocnreg.datasets._loaders import (
    load_cohort,
    load_endosyn,
    load_followup,
    load_psa,
    load_simulated,
    load_stages,
)

__all__ = [
    "load_cohort",
    "load_endosyn",
    "load_followup",
    "load_psa",
    "load_simulated",
    "load_stages",
]
