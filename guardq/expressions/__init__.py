"""Mathematics as people write it: plain text or LaTeX → one tree → a value in any arithmetic.

Text is only parsed, by recursive descent. It is never run, as it would be by SymPy's own parsers.
"""

from guardq.expressions._evaluation import Function, Meter, Scope, UndefinedError, UnknownError, Value, evaluate, holds
from guardq.expressions._grammar import Reader, Vocabulary, spelling
from guardq.expressions._latex import LatexReader, reader_for
from guardq.expressions._tree import ORDERS, RANGING, Node, Relation, number
