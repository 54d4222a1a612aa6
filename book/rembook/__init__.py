"""What two or more chapters use to draw and to typeset. The analyses stand in the chapters' own cells.

`page`, `stored` and `sphinx` stay with the installed package. `remcompanion init` copies all the other modules, and
inside a copy its own come first, so a reader can change a figure there.
"""

from remcompanion import locations

__path__.insert(0, str(locations.book_sources() / "book" / "rembook"))
