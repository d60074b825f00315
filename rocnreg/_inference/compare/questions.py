from rocnreg._inference.comparisons import ADJUSTED_VOLUME  # shim  # noqa: F401

__all__ = ["ADJUSTED_VOLUME"]
