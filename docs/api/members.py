"""A Griffe extension that makes the API pages show each class's members as a user meets them."""

from copy import copy

import griffe


class Members(griffe.Extension):
    """Show `plot = drawing.plot` as the method that it is, and leave out what is for internal use."""

    def on_class(self, *, cls: griffe.Class, **_: object) -> None:
        for name, member in list(cls.members.items()):
            if member.is_alias or name.startswith("_"):
                continue
            if member.docstring and member.docstring.value.startswith("For internal use"):
                cls.del_member(name)
            elif "class-attribute" in member.labels and not member.annotation:
                _bind(cls, member)
        if "__init__" in cls.members and any(parameter.name.startswith("_") for parameter in cls.parameters):
            cls.del_member("__init__")  # only the package builds such a result
        _ungroup(cls)

    def on_function(self, *, func: griffe.Function, **_: object) -> None:
        _ungroup(func)


def _ungroup(owner: griffe.Class | griffe.Function) -> None:
    """Griffe gives all parameters of a line such as `gap, seed` the type and default of the first."""
    for section in owner.docstring.parsed if owner.docstring else ():
        if isinstance(section, griffe.DocstringSectionParameters):
            for item in section.value:
                if item.name in owner.parameters and not item.name.startswith("*"):
                    parameter = owner.parameters[item.name]
                    item.annotation, item.value = parameter.annotation, parameter.default


def _bind(cls: griffe.Class, attribute: griffe.Attribute) -> None:
    value = attribute.value
    static = isinstance(value, griffe.ExprCall) and str(value.function) == "staticmethod"
    value = value.arguments[0] if static else value
    if not isinstance(value, griffe.ExprAttribute):
        return
    # Not `value.canonical_path`: in `report = report.report` that takes the attribute for the module.
    function = cls.modules_collection[f"{cls.module.resolve(value.first.name)}.{value.last.name}"]
    function = function.final_target if function.is_alias else function
    if isinstance(function, griffe.Function):
        method = copy(function)
        method.name, method.labels = attribute.name, {"staticmethod"} if static else set()
        method.parameters = griffe.Parameters(*list(function.parameters)[0 if static else 1 :])
        cls.set_member(attribute.name, method)
