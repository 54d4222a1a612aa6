"""What a notebook puts on its page: prose with results in it, notes, figures and tables.

Each helper shows plain Markdown, HTML or an image, which reads well in any Jupyter. The output also
carries the MyST form of the same thing, from which the book is built.
"""

from rembook.page.binder import binder_link
from rembook.page.exhibits import figure, table
from rembook.page.interactive import Control, Varying, interactive
from rembook.page.opening import Run, begin
from rembook.page.prose import code, listing, note, say, text, warning
from remcompanion.experiments.scores import median_and_error
from remcompanion.system import in_words as duration

__all__ = [
    "Control",
    "Run",
    "Varying",
    "begin",
    "binder_link",
    "code",
    "duration",
    "figure",
    "interactive",
    "listing",
    "median_and_error",
    "note",
    "say",
    "table",
    "text",
    "warning",
]
