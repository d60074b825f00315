"""Example data: a simulated set that ships with the package, and ROCnReg's two, downloaded."""

from rocnreg.datasets._loaders import load_endosyn, load_psa, load_simulated

__all__ = ["load_endosyn", "load_psa", "load_simulated"]
