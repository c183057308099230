"""Tables as they stand in a paper or a page, in LaTeX or Markdown; and lists as a console shows them."""

import re

from guardq.tables._rows import Row, Table
from guardq.tables.cells import is_value, list_rows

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
        table = Table(_latex_rows(code[start:end], line), f"the table at line {line}", kind="typeset")
        floating = re.compile(r"(?:(?!\\begin\{(?:tabular|table|longtable|array)).)*?\\end\{table", re.DOTALL)
        last = caption.end() if (caption := floating.match(code, end)) else end  # a caption may follow its table
        tables.append((table, start, end, last))
    return _with_prose(tables, code)


def markdown_tables(text: str) -> list[Table]:
    """Each run of lines with bars that has a rule in it. Julia prints a data frame much the same way."""
    tables = []
    for run in re.finditer(r"(?m)(?:^[^|│┼\n]*+[|│┼].*\n?)+", text):
        lines = list(enumerate(run[0].splitlines(), text.count("\n", 0, run.start()) + 1))
        if rules := [at for at, line in lines if re.fullmatch(r"[-:|+─┼ ]*", line) and re.search("[-─]", line)]:
            rows = [
                Row(f"line {number}", _markdown_cells(line.strip())) for number, line in lines if number != rules[0]
            ]
            table = Table(rows, f"the table at line {lines[0][0]}", kind="typeset")
            tables.append((table, run.start(), run.end(), run.end()))
    return _with_prose(tables, text)


def _with_prose(tables: list[tuple[Table, int, int, int]], text: str) -> list[Table]:
    """Each table comes with where its rows start and end, and where its caption ends. Other text goes with the next."""

    def prose(start: int, end: int) -> list[Row]:
        lines = enumerate(text[start:end].split("\n"), text.count("\n", 0, start) + 1)
        return [Row(f"line {number}", [plain]) for number, line in lines if (plain := _prose_line(line))]

    result, done = [], 0
    for table, start, end, last in tables:
        inner = [row for row in prose(start, end) if row.text.startswith("caption ")]  # as a longtable has
        result.append(table._replace(above=prose(done, start) + inner + prose(end, last)))
        done = last
    return [*result[:-1], *(table._replace(below=prose(done, len(text))) for table in result[-1:])]


def _prose_line(line: str) -> str:
    line = re.sub(r"\\(?:begin|end|label)\{[^}]*\}?(?:\[\w*\])?", " ", line[:10_000])
    return _plain(re.sub(r"<!--|-->", " ", line).replace(r"\caption", " caption ").replace("}\\", "} \\"))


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
            cells.append(_plain(cell[wide.end() :] if wide else cell))
            if wide:  # a number holds in each of its columns, and a title stands once
                cells += [cells[-1] if is_value(cells[-1]) else ""] * (int(wide[1]) - 1)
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
