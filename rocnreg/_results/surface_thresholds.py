from rocnreg._results.cutoffs import SurfaceThresholds  # shim

__all__ = ["SurfaceThresholds"]
