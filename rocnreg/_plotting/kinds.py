from rocnreg._plotting.fits import PlotKinds as Kinds  # shim
from rocnreg._plotting.fits import plot_fit as plot  # shim

__all__ = ["Kinds", "plot"]  # shim
