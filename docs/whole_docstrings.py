"""For the site's reference: docstrings as `help` shows them, not their parts in the source."""

import inspect

import griffe


class WholeDocstrings(griffe.Extension):
    def on_instance(self, *, obj: griffe.Object, **_: object) -> None:
        if obj.docstring and (obj.is_class or obj.is_function) and not obj.name.startswith("__"):
            found = griffe.dynamic_import(obj.path)
            obj.docstring.value = inspect.getdoc(found) or ""
