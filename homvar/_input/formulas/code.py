"""`Code`: a variable's text, such as ``log(y + 1)``, parsed with R's operators."""

import ast
import contextlib
import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from ..._common.options import show
from ..columns.spellings import BLANKS
from ..data.response_scale import ResponseScale
from .scope import Scope

#: The words of R and of Python. A name may have dots in it, or be quoted.
_WORD = re.compile(
    r"""(?P<quoted> `[^`]*` | Q\("[^"]*"\) | Q\('[^']*'\) )
    | "(?:\\.|[^"\\])*" | '(?:\\.|[^'\\])*'
    | (?P<number> (?:\d+\.?\d*|\.\d+) (?:[eE][-+]?\d+)? ) L? (?![\w.])
    | (?P<name> [\w.]+ ) (?P<next> (?=\s*(?:\(|=(?!=))) )?
    | %/%|%%|%in%|&&?|\|\|?|!=|\s+|.""",
    re.VERBOSE | re.DOTALL,
)
#: Python's spelling of R's operators. A unary plus marks those between percent signs.
_OPERATORS = {"^": "**", "%%": "% +", "%/%": "// +", "%in%": "@ +", "!": " not "}
_OPERATORS |= {"&": " and ", "&&": " and ", "|": " or ", "||": " or "}
_DOTTED_FUNCTIONS = ("as.factor", "as.numeric", "is.na")
_IN_PYTHON = _OPERATORS | {name: name.replace(".", "_") for name in _DOTTED_FUNCTIONS}
#: The codings of patsy and formulaic, each of which tells all of a factor's levels apart.
_CODINGS = {"treatment", "sum", "helmert", "poly", "diff", "sas"}
#: The limit on the nesting of one variable's operations, within Python's on recursion.
MOST_DEPTH = 250
_BASES: dict[str, Any] = {"log": math.e, "log2": 2, "log10": 10}
_STAND_IN = re.compile(r"_column\d+_")


class Code(NamedTuple):
    text: str
    tree: ast.expr
    #: The name of the column that each stand-in in the tree is for, and its spelling.
    columns: dict[str, tuple[str, str]]
    #: The text with regular spacing, for reports.
    name: str

    @classmethod
    def parse(cls, text: str, scope: Scope) -> "Code":
        columns: dict[str, tuple[str, str]] = {}
        words = list(_with_stand_ins(text, scope, columns))
        try:
            tree = _parsed("".join(_IN_PYTHON.get(word, word) for word in words))
        except (RecursionError, MemoryError):
            raise too_deep(text) from None
        except SyntaxError as error:
            raise ValueError(
                f"{text} in the formula cannot be read ({error.msg}). Put odd names "
                "between backticks, or compute it as a column first."
            ) from None
        for node in reversed([*ast.walk(tree)]):
            if isinstance(node, ast.BinOp) and is_percent_operator(node):
                _bind_before_product(node)
        name = text
        with contextlib.suppress(SyntaxError, RecursionError):
            name = _spelled(ast.unparse(_parsed("".join(words))), columns)
        return cls(text, tree, columns, name)

    def column_name(self) -> str | None:
        """Return the column that this is, as it stands or as a factor."""
        node = self.tree
        if function_name(node) in ("C", "factor", "as_factor", "ordered"):
            assert isinstance(node, ast.Call)
            node = node.args[0] if node.args else node
        is_column = isinstance(node, ast.Name) and node.id in self.columns
        return self.columns[ast.unparse(node)][0] if is_column else None

    def functions(self) -> set[str]:
        """Return the names of the functions and methods that it calls."""
        return set(map(function_name, ast.walk(self.tree)))

    def handles_spelling(self) -> bool:
        """Tell whether it uses a column's own methods, or names a blank or padded label."""
        for node in ast.walk(self.tree):
            if isinstance(node, ast.Attribute) and self.used(node):
                return True
            text = node.value if isinstance(node, ast.Constant) else None
            if isinstance(text, str) and (text != text.strip() or text in BLANKS):
                return True
        return False

    def contrast_matrix(self) -> ast.expr | None:
        """Return the part of ``C(x, contrasts)`` that is no named coding, such as Sum."""
        node = self.tree
        if not (isinstance(node, ast.Call) and function_name(node) == "C"):
            return None
        by_keyword = [x.value for x in node.keywords if x.arg in ("contrast", "contrasts")]
        for given in (*node.args[1:2], *by_keyword):
            coding = given.func if isinstance(given, ast.Call) else given
            name = getattr(coding, "id", None) or getattr(coding, "attr", None)
            return None if str(name).lower() in _CODINGS else given
        return None

    def response_scale(self) -> ResponseScale:
        """Say how this code, as a response, stands to an amount with a true zero."""
        node = self.tree
        while function_name(node) == "I" and isinstance(node, ast.Call) and node.args:
            node = node.args[0]
        base = _BASES.get(function_name(node))
        if base is None or not isinstance(node, ast.Call) or not node.args:
            return ResponseScale(is_amount=_is_amount(node))
        for given in (*node.args[1:], *(keyword.value for keyword in node.keywords)):
            base = given.value if isinstance(given, ast.Constant) else None
        if not (isinstance(base, int | float) and _is_amount(node.args[0])):
            return ResponseScale(is_amount=False)
        return ResponseScale(is_amount=False, log_unit=math.log(base))

    def depth(self) -> int:
        """Return how deeply its operations are nested. A sum of n terms has about n."""
        depth, layer = 0, [self.tree]
        while layer := [
            child
            for node in layer
            for child in ast.iter_child_nodes(node)
            if isinstance(child, ast.expr)
        ]:
            depth += 1
        return depth

    def used(self, node: ast.AST) -> set[str]:
        """Return the stand-ins in a part of the tree."""
        names = (x.id for x in ast.walk(node) if isinstance(x, ast.Name))
        return self.columns.keys() & names

    def responses(self) -> list["Code"]:
        """Split a left side into features: those of ``cbind``, or of a plain sum."""
        parts = _summands(self.tree)
        are_plain = [isinstance(x, ast.Name | ast.Call) and self.used(x) for x in parts]
        if isinstance(self.tree, ast.Call) and function_name(self.tree) == "cbind":
            parts = self.tree.args
        elif len(parts) == 1 or not all(are_plain):
            return [self]
        texts = (_spelled(ast.unparse(part), self.columns) for part in parts)
        pairs = zip(texts, parts, strict=True)
        return [Code(text, part, self.columns, text) for text, part in pairs]


def too_deep(text: str) -> ValueError:
    return ValueError(
        f"{show(text)} in the formula nests too many operations: the limit is "
        f"{MOST_DEPTH}, and each term of a sum counts as one. Compute it as a column "
        "first, as with frame['total'] = frame[columns].sum(axis=1)."
    )


def function_name(node: ast.AST) -> str:
    """Return the name of the function or method that a node calls, if it calls one."""
    function = getattr(node, "func", None)
    return str(getattr(function, "id", None) or getattr(function, "attr", ""))


def is_percent_operator(node: ast.BinOp) -> bool:
    is_marked = isinstance(getattr(node.right, "op", None), ast.UAdd)
    return is_marked and isinstance(node.op, ast.Mod | ast.FloorDiv | ast.MatMult)


def _bind_before_product(node: ast.BinOp) -> None:
    """Regroup ``a * b %% c`` as R does, unless a bracket opens before the product."""
    left = node.left
    is_bare = (left.lineno, left.col_offset) == (node.lineno, node.col_offset)
    if is_bare and isinstance(left, ast.BinOp) and isinstance(left.op, ast.Mult | ast.Div):
        inner = ast.BinOp(left.right, node.op, node.right)
        node.left, node.op, node.right = left.left, left.op, inner


def _with_stand_ins(
    text: str, scope: Scope, columns: dict[str, tuple[str, str]]
) -> Iterator[str]:
    """Yield the words, with a plain name in place of each column's."""
    stand_ins: dict[str, str] = {}

    def stand_in(name: str, spelling: str) -> str:
        key = stand_ins.setdefault(name, f"_column{len(stand_ins)}_")
        columns.setdefault(key, (name, spelling))
        return key

    for match in _WORD.finditer(text):
        word = match["number"] or match[0]
        if match["quoted"]:
            word = stand_in(word[1:-1] if word[0] == "`" else word[3:-2], word)
        elif match["name"] and word not in _DOTTED_FUNCTIONS:
            # The longest start that is a column: Sepal.Length, or the w of w.fillna(0).
            # The last part of a function's or an argument's name is never one.
            parts = word.split(".")
            for count in range(len(parts) - (match["next"] is not None), 0, -1):
                if (name := ".".join(parts[:count])) and scope.find(name) is not None:
                    word = stand_in(name, name) + word[len(name) :]
                    break
        yield word


def _parsed(text: str) -> ast.expr:
    return ast.parse(f"({text})", mode="eval").body


def _spelled(text: str, columns: dict[str, tuple[str, str]]) -> str:
    return _STAND_IN.sub(lambda found: columns[found[0]][1], text)


def _summands(node: ast.expr) -> list[ast.expr]:
    parts = []
    while isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add):
        parts.append(node.right)
        node = node.left
    return [node, *reversed(parts)]


def _is_amount(node: ast.expr) -> bool:
    """Tell whether code is a sum, difference, product or ratio of columns, in any unit."""
    if function_name(node) == "I" and isinstance(node, ast.Call) and len(node.args) == 1:
        return _is_amount(node.args[0])
    if not isinstance(node, ast.BinOp):
        return isinstance(node, ast.Name | ast.Attribute | ast.Subscript)
    if isinstance(node.op, ast.Add):
        return all(map(_is_amount, _summands(node)))
    left, right = _is_amount(node.left), _is_amount(node.right)
    if isinstance(node.op, ast.Mult) and isinstance(node.left, ast.Constant):
        return right
    if isinstance(node.op, ast.Mult | ast.Div):
        return left and (right or isinstance(node.right, ast.Constant))
    return isinstance(node.op, ast.Sub) and left and right
