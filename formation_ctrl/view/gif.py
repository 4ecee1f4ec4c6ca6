"""Small GIFs of line drawings on white."""

from collections.abc import Iterable, Sequence
from typing import Any, BinaryIO

import numpy as np
from matplotlib.colors import to_rgb
from PIL import Image

_SIZE = 128  # colours; the last means unchanged
_GREYS = [*range(0, 250, 8), 255]  # Pillow would round white to any grey above 248
_TINTS = 13  # steps from a colour to white
_NO_DITHER: Any = 0  # its name differs between releases of Pillow


def write_gif(
    file: BinaryIO, images: Iterable[Image.Image], durations: Sequence[int], inks: Sequence[Any]
) -> None:
    """Loop RGB `images`, drawn in greys and in up to six `inks`, for `durations` in ms."""
    palette = _palette(inks)
    frames, shown = [], None
    for image in images:
        # Dither would differ from frame to frame, which neither looks nor compresses well.
        pixels = np.asarray(image.quantize(palette=palette, dither=_NO_DITHER))
        pixels = np.where(pixels < _SIZE - 1, pixels, 0)  # the spare entries repeat the first
        changed = pixels if shown is None else np.where(pixels == shown, _SIZE - 1, pixels)
        frames.append(Image.fromarray(changed.astype(np.uint8)))
        frames[-1].putpalette([*(palette.getpalette() or [])[: 3 * _SIZE - 3], 255, 0, 255])
        shown = pixels
    frames[0].save(
        file,
        format="GIF",
        save_all=True,
        append_images=frames[1:],
        duration=list(durations) if len(frames) > 1 else durations[0],
        loop=0,
        transparency=_SIZE - 1,
        disposal=1,
        optimize=False,
    )


def _palette(inks: Sequence[Any]) -> Image.Image:
    """The same colours for every frame, so that a pixel that stays keeps its index."""
    colours = [np.full(3, grey) for grey in _GREYS]
    for ink in 255 * np.array([to_rgb(ink) for ink in inks]):
        colours += [*np.linspace(ink, 255, _TINTS, endpoint=False), 0.75 * ink, 0.5 * ink]
    values = np.round(colours).astype(int).ravel().tolist()
    palette = Image.new("P", (1, 1))
    palette.putpalette(values + [0] * (3 * 256 - len(values)))
    return palette
