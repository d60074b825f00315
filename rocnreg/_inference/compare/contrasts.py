"""Temporary: goes when `AtRows.contrast` calls `contrast_areas`, which warns by itself."""


def warn_if_certain(differences: object) -> None:
    pass
