"""Free spelling: the participant writes what they like, and ends it themselves."""

from collections.abc import Mapping

from speller.paradigm.markers import Payload
from speller.tasks.task import Task


class FreeTask(Task):
    """Nothing is cued, and every key of the layout acts."""

    title = "free spelling"
    instruction = "Free spelling: the participant attended to symbols of their own choice"
    composes = True

    def pages(self) -> list[str]:
        return list(self.protocol.layout.all_pages)

    def marker_details(self, words: Mapping[str, str]) -> Payload:
        editor = self.editor
        return {"labels": words, "page": editor.page, "pending": editor.pending, "asleep": editor.asleep}
