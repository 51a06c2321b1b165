"""Kernels that work on `WIDTH` numbers at once, in vector registers.

numba does not vectorise a loop that looks values up in a table, and takes seconds to infer the types of a long one.
A `vector_kernel` is run once, at compile time: its arithmetic on `Value`s, its `loop`s and its `when`s write LLVM
code, while plain Python (calls, classes, `for` over a tuple) leaves no trace. LLVM splits the vectors to suit the
processor. Numbers are float32 or int32, or float64 if they come from such an array, of which a vector holds
`DOUBLE_WIDTH`. Nothing is bounds-checked. A vector kernel can also be called from an ordinary numba kernel.
"""

from __future__ import annotations

import sys
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from functools import reduce
from pathlib import Path
from types import ModuleType
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

from odfviewer.core.parallel import kernel

WIDTH = 16
DOUBLE_WIDTH = 8

_FLOAT, _INT, _LONG = ir.FloatType(), ir.IntType(32), ir.IntType(64)
_DOUBLE = ir.DoubleType()
_REALS = (_FLOAT, _DOUBLE)
_FAST = ("contract", "nsz", "arcp")
_builder: Any = None  # numba compiles one function at a time
_functions: dict[str, Callable[..., None]] = {}


def _element(kind: Any) -> Any:
    return getattr(kind, "element", kind)


def _like(kind: Any, element: Any) -> Any:
    return ir.VectorType(element, kind.count) if isinstance(kind, ir.VectorType) else element


def _shuffle(a: Any, b: Any, order: Sequence[int]) -> Any:
    return _builder.shuffle_vector(a, b, ir.VectorType(_INT, len(order))(list(order)))


def _vector_of(element: Any) -> Any:
    return ir.VectorType(element, DOUBLE_WIDTH if element == _DOUBLE else WIDTH)


def _spread(code: Any) -> Any:
    if isinstance(code.type, ir.VectorType):
        return code
    first = _builder.insert_element(_vector_of(code.type)(ir.Undefined), code, _INT(0))
    return _shuffle(first, first, [0] * first.type.count)


def _code(number: Number) -> Any:
    if isinstance(number, Value):
        return number.code
    return _INT(number) if isinstance(number, int) else _FLOAT(float(number))


def _alike(*numbers: Number) -> list[Any]:
    """The code of `numbers` in one type: a float if any is, and a vector if any is. Float64 meets only constants."""
    codes = [_code(number) for number in numbers]
    if any(_element(code.type) == _DOUBLE for code in codes):
        codes = [number.code if isinstance(number, Value) else _DOUBLE(float(number)) for number in numbers]
    elif any(_element(code.type) == _FLOAT for code in codes):
        codes = [c if _element(c.type) == _FLOAT else _builder.sitofp(c, _like(c.type, _FLOAT)) for c in codes]
    return list(map(_spread, codes)) if any(isinstance(code.type, ir.VectorType) for code in codes) else codes


def _operator(of_floats: str, of_integers: str, swapped: bool = False) -> Callable[[Value, Number], Value]:
    def apply(self: Value, other: Number) -> Value:
        a, b = _alike(other, self) if swapped else _alike(self, other)
        if _element(a.type) in _REALS:
            return Value(getattr(_builder, of_floats)(a, b, flags=_FAST))
        return Value(getattr(_builder, of_integers)(a, b))

    return apply


def _comparison(sign: str) -> Callable[[Value, Number], Value]:
    def apply(self: Value, other: Number) -> Value:
        a, b = _alike(self, other)
        return Value((_builder.fcmp_ordered if _element(a.type) in _REALS else _builder.icmp_signed)(sign, a, b))

    return apply


class Value:
    """One number or truth value, or `WIDTH` of them. `/` needs a float on one side, and `>>` shifts zeros in."""

    def __init__(self, code: Any) -> None:
        self.code = code

    __add__ = __radd__ = _operator("fadd", "add")
    __mul__ = __rmul__ = _operator("fmul", "mul")
    __sub__, __rsub__ = _operator("fsub", "sub"), _operator("fsub", "sub", swapped=True)
    __truediv__, __rtruediv__ = _operator("fdiv", ""), _operator("fdiv", "", swapped=True)
    __floordiv__, __rfloordiv__ = _operator("", "sdiv"), _operator("", "sdiv", swapped=True)
    __and__, __or__ = _operator("", "and_"), _operator("", "or_")
    __lshift__, __rshift__ = _operator("", "shl"), _operator("", "lshr")
    __lt__, __le__, __gt__, __ge__ = _comparison("<"), _comparison("<="), _comparison(">"), _comparison(">=")
    equals = _comparison("==")

    def __bool__(self) -> bool:
        raise TypeError("A traced value is not known at compile time: use `when` or `where`.")

    def __invert__(self) -> Value:
        return Value(_builder.not_(self.code))

    def __neg__(self) -> Value:
        return 0 - self

    def __abs__(self) -> Value:
        return self._call("fabs")

    def sqrt(self) -> Value:
        return self._call("sqrt")

    def inverse_root(self) -> Value:
        """1 / √x of a positive, finite x, which LLVM may take from the processor's estimate."""
        root = self._call("sqrt", ("fast",))
        return Value(_builder.fdiv(*_alike(1.0, root), flags=("fast",)))

    def _call(self, name: str, flags: tuple[str, ...] = ()) -> Value:
        kind = self.code.type
        name = (
            f"llvm.{name}.{f'v{kind.count}' if isinstance(kind, ir.VectorType) else ''}{_element(kind).intrinsic_name}"
        )
        function = cgutils.get_or_insert_function(_builder.module, ir.FunctionType(kind, [kind]), name)
        return Value(_builder.call(function, [self.code], fastmath=flags))

    def truncated(self) -> Value:
        """The float cut to an integer. It must be finite and fit."""
        return Value(_builder.fptosi(self.code, _like(self.code.type, _INT)))

    def bits(self) -> Value:
        """A vector of truth values as one integer, whose bit n is that of lane n."""
        return Value(_builder.zext(_builder.bitcast(self.code, ir.IntType(self.code.type.count)), _INT))

    def any(self) -> Value:
        bits = _builder.bitcast(self.code, ir.IntType(WIDTH))
        return Value(_builder.icmp_unsigned("!=", bits, bits.type(0)))

    def fold(self, combine: Callable[[Value, Value], Value]) -> Value:
        """Combine all the lanes into one number."""
        total, distance = self, WIDTH
        while distance := distance // 2:
            total = combine(total, Value(_shuffle(total.code, total.code, [n ^ distance for n in range(WIDTH)])))
        return Value(_builder.extract_element(total.code, _INT(0)))


Number = Value | float


def lanes(numbers: Sequence[float]) -> Value:
    """A constant with a number for each lane."""
    return Value(ir.VectorType(_INT if isinstance(numbers[0], int) else _FLOAT, WIDTH)(list(numbers)))


def wide(number: Number) -> Value:
    """`number` in every lane."""
    return Value(_spread(_code(number)))


def where(condition: Value, yes: Number, no: Number) -> Value:
    a, b = _alike(yes, no)
    if isinstance(condition.code.type, ir.VectorType):
        a, b = _spread(a), _spread(b)
    return Value(_builder.select(condition.code, a, b))


def larger(a: Value, b: Number) -> Value:
    """The larger of two values in each lane; `b` if `a` is NaN."""
    return where(a > b, a, b)


def smaller(a: Value, b: Number) -> Value:
    """The smaller of two values in each lane; `b` if `a` is NaN."""
    return where(a < b, a, b)


def clip(value: Value, low: Number, high: Number) -> Value:
    """`value` limited to a range. NaN gives `low`, so that an index made from the result is safe."""
    return smaller(larger(value, low), high)


def mix(a: Number, b: Number, share: Value) -> Value:
    return a + share * (b - a)


def loop(start: Number, stop: Number, step: Number = 1) -> Iterator[Value]:
    """`range` with a positive step, at run time. What must outlive a turn goes into a `Cell`."""
    with cgutils.for_range_slice(_builder, _code(start), _code(stop), _code(step), intp=_INT) as (index, _):
        yield Value(index)
        last = _builder.block
    # The code is in vectors already. Unrolling it gains nothing, and takes several times longer to compile.
    module = _builder.module
    hints = [
        module.add_metadata(["llvm.loop.unroll.disable"]),
        module.add_metadata(["llvm.loop.isvectorized", _INT(1)]),
    ]
    name = ir.MDValue(module, hints, str(len(module.metadata)))
    name.operands = (name, *hints)  # a loop's metadata starts with itself
    last.terminator.set_metadata("llvm.loop", name)


def when(condition: Value) -> AbstractContextManager[Any]:
    """`if`, at run time, on one truth value."""
    return _builder.if_then(condition.code)


class Cell:
    """A variable of a vector kernel, which outlives a turn of a `loop`. It keeps the type of its first value."""

    def __init__(self, first: Number) -> None:
        code = _code(first)
        self._place = cgutils.alloca_once(_builder, code.type)
        _builder.store(code, self._place)

    @property
    def value(self) -> Value:
        return Value(_builder.load(self._place))

    @value.setter
    def value(self, new: Number) -> None:
        _builder.store(_alike(new, self.value)[0], self._place)


class Memory:
    """A C-contiguous array, indexed as if it were flat. Integers of any size are read as int32."""

    def __init__(self, start: Any, kind: Any, shape: Sequence[Value] = ()) -> None:
        self._start, self._kind, self.shape = start, kind, list(shape)

    @classmethod
    def scratch(cls, count: int, of: type) -> Memory:
        """Room on the stack for `count` numbers, `int` or `float`."""
        kind = _INT if of is int else _FLOAT
        with _builder.goto_entry_block():
            start = _builder.alloca(kind, count)
            start.align = 4 * WIDTH
        return cls(start, kind)

    def after(self, rows: Number, length: Number = 1) -> Memory:
        """The array from `rows` · `length` on, which may be more than an int32 holds."""
        offset = _builder.mul(_builder.sext(_code(rows), _LONG), _builder.sext(_code(length), _LONG))
        return Memory(_builder.gep(self._start, [offset]), self._kind)

    def _pointer(self, index: Number, kind: Any) -> Any:
        return _builder.bitcast(self.after(index)._start, kind.as_pointer())

    def _read(self, index: Number, kind: Any) -> Value:
        code = _builder.load(self._pointer(index, kind), align=2, typ=kind)
        if _element(kind) == _LONG:
            return Value(_builder.trunc(code, _like(kind, _INT)))
        return Value(code if _element(kind) in (*_REALS, _INT) else _builder.zext(code, _like(kind, _INT)))

    def __getitem__(self, index: Number) -> Value:
        return self._read(index, self._kind)

    def __setitem__(self, index: Number, value: Number) -> None:
        """Write one number, or `WIDTH` from `index` on."""
        code = _code(value)
        if self._kind not in (*_REALS, _INT):
            code = _builder.trunc(code, _like(code.type, self._kind))
        assert _element(code.type) == self._kind
        _builder.store(code, self._pointer(index, code.type), align=2)

    def run(self, index: Number) -> Value:
        """A vector of the numbers from `index` on."""
        return self._read(index, _vector_of(self._kind))

    def gather(self, indices: Value) -> Value:
        """The four bytes at each index: of a uint16 array, an entry in the low half and the next in the high half."""
        kind = _FLOAT if self._kind == _FLOAT else _INT
        result = ir.VectorType(kind, WIDTH)
        found = result(ir.Undefined)
        for lane in map(_INT, range(WIDTH)):
            place = _builder.gep(self._start, [_builder.zext(_builder.extract_element(indices.code, lane), _LONG)])
            found = _builder.insert_element(found, Memory(place, kind)._read(0, kind).code, lane)
        return Value(found)

    def square(self, stride: Number) -> Value:
        """The first four numbers of four rows."""
        rows = [self.after(row, stride)._read(0, ir.VectorType(self._kind, 4)).code for row in range(4)]
        halves = [_shuffle(rows[n], rows[n + 1], range(8)) for n in (0, 2)]
        return Value(_shuffle(halves[0], halves[1], range(16)))

    def set_square(self, stride: Number, value: Value) -> None:
        for row in range(4):
            self.after(row, stride)[0] = Value(_shuffle(value.code, value.code, range(4 * row, 4 * row + 4)))


def transposed(rows: Sequence[Value]) -> list[Value]:
    """`WIDTH` vectors, with lane j of vector i as lane i of vector j."""
    codes, half = [row.code for row in rows], WIDTH // 2
    zips = [[start + n // 2 + n % 2 * WIDTH for n in range(WIDTH)] for start in (0, half)]
    for _ in range(WIDTH.bit_length() - 1):
        codes = [_shuffle(codes[n], codes[n + half], order) for n in range(half) for order in zips]
    return list(map(Value, codes))


def dot(a: Sequence[Value], b: Sequence[Number]) -> Value:
    return reduce(Value.__add__, (x * y for x, y in zip(a, b, strict=True)))


def _argument(context: Any, kind: Any, code: Any) -> Memory | Value:
    if isinstance(kind, types.Array):
        array = context.make_array(kind)(context, _builder, code)
        shape = [Value(_builder.trunc(size, _INT)) for size in cgutils.unpack_tuple(_builder, array.shape)]
        return Memory(array.data, context.get_data_type(kind.dtype), shape)
    wanted = types.float32 if isinstance(kind, types.Float) else kind if kind == types.boolean else types.int32
    return Value(context.cast(_builder, code, kind, wanted))


@extending.intrinsic(prefer_literal=True)
def _trace(_typing: Any, name: Any, arguments: Any) -> Any:
    function = _functions[name.literal_value]
    if any(isinstance(kind, types.Array) and kind.layout != "C" for kind in arguments):
        raise TypeError(f"{function.__name__} needs C-contiguous arrays.")

    def build(context: Any, builder: Any, _signature: Any, codes: Any) -> Any:
        global _builder
        _builder = builder
        pairs = zip(arguments, cgutils.unpack_tuple(builder, codes[1]), strict=True)
        function(*(_argument(context, kind, code) for kind, code in pairs))
        return context.get_dummy_value()

    return types.none(name, arguments), build


def vector_kernel(*helpers: ModuleType) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """A `kernel` traced from a function, which gets arrays as `Memory` and numbers as `Value`s.

    `helpers` are the other modules whose code it runs: a change to any of them must have it compiled again.
    """

    def decorate(function: Callable[..., None]) -> Callable[..., None]:
        sources = [Path(module.__file__ or "") for module in (sys.modules[function.__module__], *helpers)]
        checksum = zlib.crc32(b"".join(source.read_bytes() for source in sources if source.is_file()))
        name = f"{function.__qualname__} {checksum}"
        _functions[name] = function

        def run(*arguments: Any) -> None:
            _trace(name, arguments)  # type: ignore[call-arg]  # numba's cache goes by what a closure holds

        run.__qualname__, run.__name__, run.__doc__ = function.__qualname__, function.__name__, function.__doc__
        return kernel()(run)

    return decorate
