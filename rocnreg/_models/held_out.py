"""Old names."""

from rocnreg._models.smoother import LeaveSubjectOut as HeldOut  # shim

__all__ = ["HeldOut"]  # shim
