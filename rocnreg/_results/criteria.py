from rocnreg._results.bayesian import (
    Cpo,  # shim
    Criteria,  # shim
    Dic,  # shim
    Waic,  # shim
    WantedCriteria,  # shim
)

__all__ = ["Cpo", "Criteria", "Dic", "Waic", "WantedCriteria"]
