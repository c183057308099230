"""Results as JUnit XML, for a CI system."""

import re
from collections.abc import Sequence
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from verification._results import Result

_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def junit_xml(suite: str, results: Sequence[Result]) -> bytes:
    def text(words: str) -> str:
        return _NOT_XML.sub("\N{REPLACEMENT CHARACTER}", words)

    failures = sum(not (result.passed or result.skipped) for result in results)
    counts = {"tests": str(len(results)), "failures": str(failures), "errors": "0"}
    root = Element("testsuites", counts)
    cases = SubElement(root, "testsuite", counts, name=suite, time=f"{sum(result.seconds for result in results):.6f}")
    for result in results:
        case = SubElement(cases, "testcase", classname=suite, name=text(result.id), time=f"{result.seconds:.6f}")
        summary = text(f"{result.verdict}: {result.detail}")
        if result.passed:
            SubElement(case, "system-out").text = summary
        elif result.skipped:
            SubElement(case, "skipped", message=summary)
        else:
            SubElement(case, "failure", message=summary).text = text(result.title)
    indent(root)
    return bytes(tostring(root, encoding="utf-8", xml_declaration=True))
