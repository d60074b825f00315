from rocnreg._diagnostics.model_selection import select_scale  # shim

__all__ = ["select_scale"]
