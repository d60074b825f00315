"""Old names."""

from rocnreg._models.gibbs import (
    Data,  # shim
    draw_labels,  # shim
)
from rocnreg._models.gibbs import SufficientStatistics as Tally  # shim
from rocnreg._models.gibbs import prepare_data as prepare  # shim
from rocnreg._models.gibbs import start_statistics as tally  # shim

__all__ = ["Data", "Tally", "draw_labels", "prepare", "tally"]  # shim
