from rocnreg._parallel.tasks import checkpoint  # shim

__all__ = ["checkpoint"]
