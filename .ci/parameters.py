"""An extension for Griffe, which would show the first one's type and default for all of `a, b : type`."""

import re

import griffe

_GROUP = re.compile(r"^(\w+(?:, \w+)+)( :.*)?\n((?:    .*\n?)+)", re.MULTILINE)


class SeparateParameters(griffe.Extension):
    def on_instance(self, *, obj, **_):
        if obj.docstring:
            obj.docstring.value = _GROUP.sub(_one_entry_each, obj.docstring.value)


def _one_entry_each(group):
    names, kind, meaning = group.groups("")
    kind = "" if kind == " : optional" else kind
    return "".join(f"{name}{kind}\n{meaning.rstrip()}\n" for name in names.split(", "))
