"""Any table file, as rows of text cells with their places. This subpackage knows nothing of queues.

`read_tables` tells the format from the content, splits it into rows, and finds each table's header by the
`Vocabulary` of its caller. What a column means is left to the caller. The module `cells` reads the numbers.
"""

from guardq.tables._files import read_tables
from guardq.tables._rows import (
    Contents,
    Formatted,
    Row,
    Table,
    Vocabulary,
    is_comment,
    require_distinct,
    require_known_version,
)
