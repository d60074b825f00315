"""The plots of every result.

A plot reads its keywords (`options`), builds rows of panels that hold their numbers, and hands
them to `figure.render`. Nothing is drawn until every argument has been checked.

These modules import matplotlib, so a result imports them inside its `plot` method.
"""
