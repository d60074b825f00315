from rocnreg._diagnostics.base import CheckContext as Examination  # shim

__all__ = ["Examination"]
