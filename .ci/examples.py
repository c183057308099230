"""Run the examples in the README and the docs, each page in an empty folder of its own.

`sh` and `python` blocks must succeed. `console` and `pycon` blocks must also print what they show, where `...`
stands for anything. A block after `<!-- file: NAME -->` is saved under that name. One after `<!-- checkout -->` needs
the checkout, and is not run here.
"""

import contextlib
import doctest
import re
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parent.parent.resolve()
BLOCK = re.compile(r"(?:<!-- (checkout|file: \S+) -->\n)?^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)
LANGUAGES = ("sh", "console", "python", "pycon")
LOOSE = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def shell(script: str) -> subprocess.CompletedProcess[str]:
    return subprocess.run(["bash", "-ec", script], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)


def is_run(mark: str, kind: str) -> bool:
    return mark != "checkout" if mark else kind in LANGUAGES


def failure(kind: str, code: str, scope: dict[str, object]) -> str:
    """What went wrong, or nothing."""
    if kind.startswith("file: "):
        Path(kind.removeprefix("file: ")).write_text(code, encoding="utf-8")
    elif kind == "python":
        exec(code, scope)
        for name in [name for name in scope if name.startswith("test_")]:
            scope.pop(name)()
    elif kind == "pycon":
        test = doctest.DocTestParser().get_doctest(code, scope, "example", None, 0)
        failed = doctest.DocTestRunner(optionflags=LOOSE).run(test, clear_globs=False).failed
        scope.update(test.globs)
        return "see above" if failed else ""
    elif kind == "sh":
        done = shell(code)
        return f"exit status {done.returncode}\n{done.stdout}" if done.returncode else ""
    elif kind == "console":
        for command, shown in re.findall(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", code, re.MULTILINE):
            if not doctest.OutputChecker().check_output(shown, printed := shell(command).stdout, LOOSE):
                return printed or "no output"
    return ""


def main() -> int:
    failures = 0
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]:
        text, scope = page.read_text(encoding="utf-8"), {"__name__": "example"}
        blocks = [(mark or kind, code) for mark, kind, code in BLOCK.findall(text) if is_run(mark, kind)]
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            problems = [f"{code}gave: {found}" for kind, code in blocks if (found := failure(kind, code, scope))]
        print(f"{page.relative_to(ROOT)}: {len(blocks)} examples", *problems, sep="\n")
        failures += len(problems)
    return min(failures, 1)


if __name__ == "__main__":
    sys.exit(main())
