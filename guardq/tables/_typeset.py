"""Tables as they stand in a paper or a page, in LaTeX or Markdown; and lists as a console shows them."""

import re
from itertools import groupby

from guardq.tables._rows import Row, Table
from guardq.tables.cells import list_rows

_TABULAR = re.compile(
    r"\\begin\{(?:tabular[x*]?|longtable|array)\}(.*?)(?:\\end\{(?:tabular|longtable|array)|\Z)", re.DOTALL
)
_GROUP = r"\{((?:[^{}]|\{(?:[^{}]|\{[^{}]*+\})*+\})*+)\}"
_DECORATION = re.compile(
    rf"\\(?:caption|label|cline|cmidrule|noalign|footnote|tnote|[hv]?phantom|(?:row|cell|text)?color)"
    rf"(?:\(\w*\)|\[\w*\])?{_GROUP}"
    r"|\\(?:hline|toprule|midrule|bottomrule|addlinespace|endhead|endfirsthead|endfoot|endlastfoot)\b(?:\[[^\]]*\])?"
)
_MULTIROW = re.compile(rf"\\multirow(?:\[\w\])?{_GROUP}(?:\*|{_GROUP})")
_MARKUP = (
    (_MULTIROW.pattern, ""),
    (r"\\[vcl]?dots\b", ""),
    (r"\\[dt]?frac\{(\d+)\}\{(\d+)\}", r"\1/\2"),
    (r"<sup>(.*?)</sup>", r"^\1"),
    (r"\\pm", "±"),
    (r"\\(?:times|cdot)", "×"),
    (r"\\infty", "inf"),
    (r"\\(?:text|math|bold)[a-z]*|\\(?:num|emph|bm|bf|bfseries|it|rm|underline|mbox|displaystyle)\b", ""),
    (r"\\[,;!() ]|~|\*\*|[`${}]|</?\w+>", ""),
    (r"\\(?=[_%&#*|])", ""),
    (r"(?<=[0-9%]) ?(?:\^?(?:[*†‡]+|\\d?dag(?:ger)?|\\ast|\\star)|\^[a-z]|\[\^\w+\])$", ""),  # a footnote's mark
)
_BARS = re.compile(r"(?<!\\)\||│")


def latex_tables(text: str) -> list[Table]:
    """Each tabular; or bare rows, as people paste them."""
    code = re.sub(r"(?m)(?<!\\)%.*", "", text)
    spans = [table.span(1) for table in _TABULAR.finditer(code)]
    if not spans and len(re.findall(r"(?m)^[^&\n]*+&.*\\\\", code)) < 2:
        return []
    tables = []
    for start, end in spans or [(0, len(code))]:
        if spans and (arguments := re.compile(rf"(?:\[\w\]|{_GROUP})+").match(code, start)):
            start = arguments.end()
        line = code.count("\n", 0, start) + 1
        rows = _latex_rows(code[start:end], line)
        tables.append(Table(rows, f"the table at line {line}", above=_prose(text), is_typeset=True))
    return tables


def markdown_tables(text: str) -> list[Table]:
    """Each run of lines with bars that has a rule in it. Julia prints a data frame much the same way."""
    tables = []
    for is_table, numbered in groupby(enumerate(text.splitlines(), 1), lambda pair: bool(re.search("[|│┼]", pair[1]))):
        lines = list(numbered)
        rules = [at for at, line in lines if re.fullmatch(r"[-:|+─┼ ]*", line) and re.search("[-─]", line)]
        if is_table and rules:
            rows = [
                Row(f"line {number}", _markdown_cells(line.strip())) for number, line in lines if number != rules[0]
            ]
            tables.append(Table(rows, f"the table at line {lines[0][0]}", above=_prose(text)))
    return tables


def _prose(text: str) -> list[Row]:
    """The lines that may state a value, as a caption does."""
    lines = enumerate(text.splitlines(), 1)
    return [Row(f"line {number}", [_plain(line.replace(r"\caption", " "))]) for number, line in lines if "=" in line]


def printed_array(text: str) -> Table | None:
    """An array in brackets, as NumPy, Julia and MATLAB show one; or R's vector."""
    if re.match(r"\s*\[1\] +[0-9]", text):
        text = "[" + re.sub(r"\[[0-9]+\]", "", text) + "]"
    if not re.match(r"[\s\[]*\[\s*[0-9]", text):
        return None
    return Table([Row(f"row {number}", cells) for number, cells in enumerate(list_rows(text, "the file"), 1)])


def braced_tables(text: str) -> list[Table]:
    """A list of lists or of associations, as Mathematica saves one."""
    code = re.sub(r"\(\*[^*]*+\*\)|\\\r?\n", "", text).strip()
    if re.match(r"\{?\s*<\|", code):
        records = [dict(re.findall(r'"([^"]*)"\s*->\s*(\{[^|"]*\}|[^,|]*)', part)) for part in code.split("<|")[1:]]
        keys = [*dict.fromkeys(key for record in records for key in record)] or [""]
        table = [keys, *([record.get(key, "").strip() for key in keys] for record in records)]
        return [Table([Row(f"record {number}", cells) for number, cells in enumerate(table)])]
    if not re.match(r"\{\s*\{", code):
        return []
    rows = ([cell.strip().strip('"') for cell in row.split(",")] for row in re.findall(r"\{([^{}]*)\}", code))
    return [Table([Row(f"row {number}", cells) for number, cells in enumerate(rows, 1)])]


def _latex_rows(body: str, line: int) -> list[Row]:
    rows: list[Row] = []
    tall: list[tuple[int, int, int]] = []  # a cell's row and column, and the rows that it spans: upwards if negative
    for part in re.split(r"\\\\(?:\[[^\]\n]*\])?|\\tabularnewline", body):
        cells: list[str] = []
        for cell in re.split(r"(?<!\\)&", _DECORATION.sub("", part)):
            if (height := _MULTIROW.search(cell)) and re.fullmatch(r"-?[0-9]{1,3}", height[1]):
                tall.append((len(rows), len(cells), int(height[1])))
            wide = re.match(rf"\s*\\multicolumn\{{(\d\d?)\}}{_GROUP}", cell)
            cells += [_plain(cell[wide.end() :]), *[""] * (int(wide[1]) - 1)] if wide else [_plain(cell)]
        rows.append(Row(f"line {line + part.rstrip().count(chr(10))}", cells))
        line += part.count("\n")
    for at, column, span in tall:
        for row in rows[at : at + span] if span > 0 else rows[max(0, at + span + 1) : at]:
            if row.cells[column : column + 1] == [""]:
                row.cells[column] = rows[at].cells[column]
    return rows


def _markdown_cells(line: str) -> list[str]:
    cells = _BARS.split(line)[bool(_BARS.match(line)) : -1 if line.endswith(("|", "│")) else None]
    if len(cells) == 2 and "│" in line:  # Julia's one bar stands after the row's number
        return ["" if cells[0].strip() == "Row" else cells[0].strip(), *cells[1].split()]
    return [_plain(cell) for cell in cells]


def _plain(cell: str) -> str:
    text = cell[:10_000].strip()
    for pattern, replacement in _MARKUP:
        text = re.sub(pattern, replacement, text)
    return text.strip()
