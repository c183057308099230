"""Any level-dependent chain, stated by its moves: what it can reach, and how it is read and exported."""

from guardq.model.chains._chain import Chain
from guardq.model.chains._family import ChainFamily, ChainModel, FunctionError
from guardq.model.chains._move import Move, Step, whole_rate
from guardq.model.chains._ratio import linear
from guardq.model.chains._reach import States, by_source
from guardq.model.chains._rewards import OF_THE_LEVEL, Reward, Term
from guardq.model.chains._table import read_chain
