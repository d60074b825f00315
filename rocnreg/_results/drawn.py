from rocnreg._plotting import AxesLike  # shim
from rocnreg._plotting import AxesOrFigure as Drawn  # shim

__all__ = ["AxesLike", "Drawn"]  # shim
