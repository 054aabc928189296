"""The log of one invocation: what the user's code printed, and why runs failed."""

import time
import uuid

from de.output.folder import Folder

MAX_BYTES = 10_000_000


class Log:
    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self._name = f"logs/{time.strftime('%Y%m%d-%H%M%S')}-{uuid.uuid4().hex[:6]}.log"
        self._content, self._saved = bytearray(), 0
        self.url = folder.url(self._name)

    def add(self, heading: str, text: str) -> None:
        if len(self._content) < MAX_BYTES:
            self._content += f"== {heading}\n{text.rstrip()}\n".encode(errors="backslashreplace")
            if len(self._content) >= MAX_BYTES:
                self._content += b"== The log is full, and the rest is left out.\n"

    def save(self) -> None:
        if len(self._content) > self._saved:
            self._folder.write(self._name, bytes(self._content))
            self._saved = len(self._content)
