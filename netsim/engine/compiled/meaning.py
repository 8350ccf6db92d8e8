"""Compiler passes that give Numba's code Python's meaning, and the order in which all the passes run."""

import operator
from types import ModuleType
from typing import Any

import numpy as np
from numba import types
from numba.core import analysis, compiler, ir, ir_utils
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.typed_passes import NativeLowering, NopythonRewrites, NopythonTypeInference
from numba.core.untyped_passes import InlineInlinables

from netsim.engine.compiled import axes
from netsim.engine.compiled.fusion import Fuse
from netsim.engine.compiled.guards import GuardedLowering
from netsim.engine.compiled.primitives import as_base, assign, is_set, unshared
from netsim.engine.compiled.vetting import Vet


class _Writer:
    """Collects the statements that take the place of one."""

    def __init__(self, statement: Any, scope: Any) -> None:
        self.statements: list[Any] = []
        self._at, self._scope = statement.loc, scope

    def bind(self, expression: Any, target: Any = None) -> Any:
        self.statements.append(ir.Assign(expression, target or self._scope.make_temp(self._at), self._at))
        return self.statements[-1].target

    def constant(self, value: Any, target: Any = None) -> Any:
        return self.bind(ir.Const(value, self._at), target)

    def call(self, function: Any, *arguments: Any) -> Any:
        callee = self.bind(ir.Global("function", function, self._at))
        return self.bind(ir.Expr.call(callee, list(arguments), (), self._at))


class _Rewriting(FunctionPass):
    """A pass that looks at one statement at a time."""

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        for block in state.func_ir.blocks.values():
            old, block.body = block.body, []
            for statement in old:
                writer = _Writer(statement, block.scope)
                self.rewrite(statement, writer, state.func_ir)
                block.body += writer.statements
        state.func_ir._definitions = ir_utils.build_definitions(state.func_ir.blocks)
        return True

    def rewrite(self, statement: Any, writer: _Writer, code: Any) -> None:
        raise NotImplementedError


@register_pass(mutates_CFG=False, analysis_only=False)
class AsInPython(_Rewriting):
    """Numba's attributes accept only their own type, its 2 ** -1 is 0, and its 0.0 ** -1 always raises."""

    _name = "netsim_as_in_python"

    def rewrite(self, statement: Any, writer: _Writer, code: Any) -> None:
        value: Any = getattr(statement, "value", None)
        if isinstance(statement, ir.SetAttr):
            writer.call(assign, statement.target, writer.constant(statement.attr), value)
            return
        if isinstance(value, ir.Expr) and value.op.endswith("binop") and value.fn in (operator.pow, operator.ipow):
            exponent = ir_utils.guard(ir_utils.find_const, code, value.rhs)
            if not (isinstance(exponent, int | float) and exponent >= 0):
                value.lhs = writer.call(as_base, value.lhs)
            if isinstance(exponent, int) and exponent < 0:
                value.rhs = writer.constant(float(exponent))
        writer.statements.append(statement)


@register_pass(mutates_CFG=False, analysis_only=False)
class AlongAxes(_Rewriting):
    """Send `np.median(m, axis=0)`, `m.mean(0)` and their like to `axes`. What does not fit there is left to Numba."""

    _name = "netsim_along_axes"

    def rewrite(self, statement: Any, writer: _Writer, code: Any) -> None:
        if getattr(getattr(statement, "value", None), "op", None) == "call" and not statement.value.vararg:
            self.redirect(statement.value, writer, code)
        writer.statements.append(statement)

    def redirect(self, call: Any, writer: _Writer, code: Any) -> None:
        function, source = _known(code, call.func), ir_utils.guard(ir_utils.get_definition, code, call.func)
        name, arguments = next((name for known, name in axes.NAMES.items() if known is function), ""), call.args
        is_method = not name and getattr(source, "op", None) == "getattr" and source.attr not in ("median", "norm")
        if is_method and not isinstance(_known(code, source.value), ModuleType):
            name, arguments = source.attr, [source.value, *call.args]
        if name not in axes.FORMS:
            return
        _, positional, option, default = axes.FORMS[name]
        given = dict(zip(positional, arguments[1:], strict=False)) | dict(call.kws)
        keeps = ir_utils.guard(ir_utils.find_const, code, given["keepdims"]) if "keepdims" in given else False
        fits = "axis" in given and 0 < len(arguments) <= 1 + len(positional) and isinstance(keeps, bool)
        if not fits or given.keys() - {"axis", "kind" if name == "sort" else "keepdims", option}:
            return
        if name == "sum" and not keeps:  # Numba's own takes masks and more axes
            return
        keeps = is_method if name == "sort" else keeps
        call.func = writer.bind(ir.Global(name, axes.ALONG[name, keeps], call.loc))
        call.args, call.kws = [arguments[0], given["axis"], given.get(option) or writer.constant(default)], ()


@register_pass(mutates_CFG=False, analysis_only=False)
class ReadBeforeWriting(_Rewriting):
    """NumPy acts as if it read all of its operands before it wrote any result. Numba goes entry by entry."""

    _name = "netsim_read_before_writing"

    def rewrite(self, statement: Any, writer: _Writer, code: Any) -> None:
        def apart(target: Any, operand: Any) -> Any:
            is_number = isinstance(ir_utils.guard(ir_utils.find_const, code, operand), int | float)
            return operand if is_number else writer.call(unshared, target, operand)

        value: Any = getattr(statement, "value", None)
        if isinstance(statement, ir.SetItem | ir.StaticSetItem):
            statement.value = apart(statement.target, value)
            if isinstance(statement, ir.SetItem):
                statement.index = apart(statement.target, statement.index)
        elif isinstance(value, ir.Expr) and value.op == "inplace_binop":
            value.rhs = apart(value.lhs, value.rhs)
        elif isinstance(value, ir.Expr) and value.op == "call":
            function = _known(code, value.func)
            given = [*value.args, *(variable if name == "out" else None for name, variable in value.kws)]
            if isinstance(function, np.ufunc) and len(given) == function.nin + 1 and all(given):
                *inputs, out = given
                value.args, value.kws = [*(apart(out, operand) for operand in inputs), out], ()
        writer.statements.append(statement)


def _known(code: Any, variable: Any) -> Any:
    """The global, or the member of a module, that a variable stands for."""
    found = ir_utils.guard(ir_utils.get_definition, code, variable)
    if isinstance(found, ir.Expr) and found.op == "getattr":
        return getattr(_known(code, found.value), found.attr, None)
    return found.value if isinstance(found, ir.Global | ir.FreeVar) else None


@register_pass(mutates_CFG=False, analysis_only=False)
class WatchUnset(_Rewriting):
    """Numba reads zero from a local that was never set. Give a flag to each that might not be."""

    _name = "netsim_watch_unset"

    def run_pass(self, state: Any) -> bool:
        blocks = state.func_ir.blocks
        entry, doubtful = blocks[min(blocks)], sorted(name for name in _read_first(blocks) if not name.startswith("$"))
        self._flags = {name: entry.scope.redefine(f"{name}_is_set", entry.loc) for name in doubtful}
        super().run_pass(state)
        entry.body[:0] = [ir.Assign(ir.Const(False, entry.loc), flag, entry.loc) for flag in self._flags.values()]
        state.func_ir._definitions = ir_utils.build_definitions(blocks)
        return True

    def rewrite(self, statement: Any, writer: _Writer, code: Any) -> None:
        read, written = statement.list_vars(), None
        if isinstance(statement, ir.Assign):
            value, written = statement.value, statement.target.name
            read = value.list_vars() if isinstance(value, ir.Expr) else [value] if isinstance(value, ir.Var) else []
        for variable in read:
            if variable.name in self._flags:
                writer.call(is_set, self._flags[variable.name], writer.constant(variable.unversioned_name))
        writer.statements.append(statement)
        if written in self._flags:
            writer.constant(True, self._flags[written])


def _read_first(blocks: Any) -> set[str]:
    """The locals that some path from the start reads before it sets them."""
    uses, needed, grew = analysis.compute_use_defs(blocks), {label: set[str]() for label in blocks}, True
    while grew:
        grew = False
        for label in sorted(blocks, reverse=True):
            later = set[str]().union(*(needed[target] for target in blocks[label].terminator.get_targets()))
            names = uses.usemap[label] | (later - uses.defmap[label])
            grew, needed[label] = grew or names != needed[label], names
    return needed[min(blocks)]


@register_pass(mutates_CFG=False, analysis_only=False)
class KeepOrder(FunctionPass):
    """Numba works out `2 * v + f(v)` in one loop, after the call. But `f` may change `v`, so end the loop before it."""

    _name = "netsim_keep_order"

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        for block in state.func_ir.blocks.values():
            waiting: dict[str, Any] = {}
            for statement in list(block.body):
                for variable in statement.list_vars():
                    waiting.pop(variable.name, None)
                if _may_write(statement, state.typemap):
                    for early in waiting.values():
                        # Numba does not look through a plain assignment for more to join to the loop.
                        result, early.target = early.target, block.scope.make_temp(early.loc)
                        state.typemap[early.target.name] = state.typemap[result.name]
                        block.body.insert(block.body.index(early) + 1, ir.Assign(early.target, result, early.loc))
                    waiting.clear()
                elif isinstance(statement, ir.Assign) and statement.target.is_temp:
                    is_computed = getattr(statement.value, "op", None) in ("binop", "unary", "call")
                    if is_computed and isinstance(state.typemap[statement.target.name], types.Array):
                        waiting[statement.target.name] = statement
        state.func_ir._definitions = ir_utils.build_definitions(state.func_ir.blocks)
        return True


def _may_write(statement: Any, typemap: Any) -> bool:
    value: Any = getattr(statement, "value", None)
    if not isinstance(value, ir.Expr):
        return isinstance(statement, ir.SetItem | ir.StaticSetItem)
    if value.op != "call":
        return value.op == "inplace_binop"
    callee = typemap[value.func.name]
    function = getattr(callee, "typing_key", None)
    if isinstance(function, np.ufunc):
        return len(value.args) > function.nin
    is_for_effect = typemap[statement.target.name] == types.none
    return isinstance(callee, types.Dispatcher | types.RecursiveCall) or is_for_effect


class LabCompiler(compiler.CompilerBase):
    """For the lab's own protocols and models, which the tests compare with Python."""

    def define_pipelines(self) -> list[Any]:
        passes = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(AsInPython, InlineInlinables)
        passes.add_pass_after(AlongAxes, AsInPython)
        passes.add_pass_after(Fuse, NopythonRewrites)
        self.extend(passes)
        passes.finalize()
        return [passes]

    def extend(self, passes: Any) -> None:
        pass


class UserCompiler(LabCompiler):
    """For any other function: its code does what Python does, or it stops and names the line."""

    def extend(self, passes: Any) -> None:
        passes.add_pass_after(WatchUnset, InlineInlinables)
        passes.add_pass_after(ReadBeforeWriting, AsInPython)
        passes.add_pass_after(Vet, NopythonTypeInference)
        passes.add_pass_after(KeepOrder, Vet)
        passes.passes = [(GuardedLowering if kind is NativeLowering else kind, why) for kind, why in passes.passes]
