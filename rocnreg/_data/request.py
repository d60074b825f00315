from rocnreg._metrics.summaries import WHOLE, Request, read_request  # shim

__all__ = ["WHOLE", "Request", "read_request"]
