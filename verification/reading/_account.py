"""How a file was read, for its author to check."""

from typing import Literal, TypeAlias, get_args

Topic: TypeAlias = Literal["layout", "columns", "scaling", "settings", "defaults", "left_out", "references"]


class Account:
    """Short statements by topic. Each is kept once."""

    def __init__(self) -> None:
        self._notes: dict[Topic, dict[str, None]] = {topic: {} for topic in get_args(Topic)}

    def note(self, topic: Topic, *statements: str) -> None:
        self._notes[topic] |= dict.fromkeys(statements)

    def as_dict(self) -> dict[str, list[str]]:
        return {topic: [*statements] for topic, statements in self._notes.items()}
