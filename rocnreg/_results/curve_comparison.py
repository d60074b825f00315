from rocnreg._results.comparison import CurveComparison  # shim  # noqa: F401

__all__ = ["CurveComparison"]
