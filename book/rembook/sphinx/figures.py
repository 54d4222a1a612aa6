"""A Sphinx extension: a phone gets a figure's narrow image, or else scrolls over the wide one."""

import html
import posixpath
from pathlib import Path
from typing import Any

from docutils import nodes
from PIL import Image
from sphinx.application import Sphinx
from sphinx.transforms import SphinxTransform
from sphinx.writers.html5 import HTML5Translator

from remcompanion.book import FOR_PHONES, SMALLEST_TEXT

_PHONE = "(max-width: 640px)"
_READABLE = 9.5  # the least size of text, in pixels of the page, to which a figure may shrink


class Picture(nodes.General, nodes.Element):
    """A figure's image, and perhaps a second one for phones."""


class AddPictures(SphinxTransform):
    """Runs before Sphinx collects the images, so that it copies both."""

    default_priority = 400

    def apply(self, **kwargs: Any) -> None:
        for wide in list(self.document.findall(nodes.image)):
            file = Path(self.env.relfn2path(wide["uri"], self.env.docname)[1])
            if not (isinstance(wide.parent, nodes.figure) and file.suffix == ".png" and file.is_file()):
                continue
            images = [wide.deepcopy()]
            if file.with_suffix(FOR_PHONES).is_file():
                images.append(nodes.image(uri=wide["uri"].removesuffix(".png") + FOR_PHONES))
            for image, path in zip(images, (file, file.with_suffix(FOR_PHONES)), strict=False):
                with Image.open(path) as opened:
                    image["pixels"], image["text"] = opened.size, opened.info.get(SMALLEST_TEXT)
            if images[0]["text"]:  # it is one that `page.figure` drew
                wide.parent.replace(wide, Picture("", *images))


def write_picture(writer: HTML5Translator, picture: Picture) -> None:
    def address(image: nodes.image) -> str:
        return posixpath.join(writer.builder.imgpath, writer.builder.images[image["uri"]])

    def size(image: nodes.image) -> str:
        return 'width="{}" height="{}"'.format(*image["pixels"])

    wide, *narrow = picture.findall(nodes.image)
    least = wide["pixels"][0] * _READABLE / float(wide["text"])
    sources = "".join(f'<source media="{_PHONE}" srcset="{address(each)}" {size(each)}>' for each in narrow)
    writer.body.append(
        f'<div class="picture {"restacked" if narrow else "scrolls"}" '
        f'style="--full: {wide.get("width", "100%")}; --least: {least:.0f}px">'
        f'<a class="reference internal image-reference" href="{address(wide)}"><picture>{sources}'
        f'<img alt="{html.escape(wide.get("alt", ""))}" src="{address(wide)}" {size(wide)}>'
        "</picture></a></div>\n"
    )
    raise nodes.SkipNode


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_node(Picture, html=(write_picture, None))
    app.add_transform(AddPictures)
    return {"parallel_read_safe": True}
