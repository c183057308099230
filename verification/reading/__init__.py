"""What a results file says: for each row, its model and its values, under guardq's names.

The layout may be guessed, but never the meaning. Whatever changes a value is certain from the file or is given by an
option; otherwise the file is refused, with the option to add. An `Account` records all that was done.
The module `known` has the names.
"""

from verification.reading._account import Account
from verification.reading._captions import require_certain_errors
from verification.reading._naming import IGNORE, Column, Naming, close_name, our_name
from verification.reading._records import Record, ResultsFile, read_results
from verification.reading._row_model import AnyModel, Cells, model_of, parameter_text, parameters_of
from verification.reading._unknown_columns import column_options, open_parameters, unknown_columns
