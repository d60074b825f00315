from rocnreg._api.thresholds import compute_threshold_surface  # shim

__all__ = ["compute_threshold_surface"]
