from rocnreg._diagnostics.residual_tests import GLEJSER_CRITICAL as UNEVEN  # shim
from rocnreg._diagnostics.residual_tests import glejser_statistic as unevenness  # shim
from rocnreg._diagnostics.residual_tests import (
    residuals_without_outliers as without_outliers,  # shim
)
from rocnreg._diagnostics.residual_tests import skewness  # shim

__all__ = ["UNEVEN", "skewness", "unevenness", "without_outliers"]
