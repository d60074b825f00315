from rocnreg._plotting.fits import three_class_kinds as kinds  # shim

__all__ = ["kinds"]  # shim
