"""Any level-dependent chain, stated by its moves: what it can reach, and how it is read and exported."""

from guardq.model.chains._chain import Chain
from guardq.model.chains._move import Move, Step
from guardq.model.chains._reach import by_source, visited
from guardq.model.chains._table import read_chain
