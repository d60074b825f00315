from rocnreg._plotting.fits import conditional_kinds as by_row  # shim
from rocnreg._plotting.fits import single_curve_kinds as of_one  # shim

__all__ = ["by_row", "of_one"]  # shim
