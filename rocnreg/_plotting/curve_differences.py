from rocnreg._plotting.comparisons import CurveDifferences  # shim
from rocnreg._plotting.comparisons import plot_curve_differences as plot  # shim

__all__ = ["CurveDifferences", "plot"]  # shim
