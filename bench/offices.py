"""Generated office pages, with their text and their ink, and what a scanner or a phone does to them."""

import io
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pymupdf
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

Color = tuple[float, float, float]
BLACK: Color = (0.07, 0.07, 0.07)
WHITE: Color = (1, 1, 1)
# As shares of the paper's light. The palest gray has 25% contrast.
PALE_INKS: list[Color] = [(0.5, 0.5, 0.5), (0.75, 0.75, 0.75), (1, 0.55, 0), (0.5, 0.7, 0.95), (0.3, 0.75, 0.35)]
# MuPDF's own: sans, serif, monospaced and bold.
FONTS = ["helv", "tiro", "cour", "hebo"]
WORDS = (
    "invoice order crate pears apples shipped payment within thirty days weight total price account balance "
    "delivery warehouse customer number quantity discount received please return signed copy office March July"
)


def sentence(random: np.random.Generator, words: int) -> str:
    """Words, and an amount with a decimal point."""
    parts = list(random.choice(WORDS.split(), words))
    parts.insert(int(random.integers(words)), f"{random.integers(1, 100)}.{random.integers(10)} kg,")
    return " ".join(parts) + "."


@dataclass
class Sheet:
    """A page to print on. `ink` is where an ideal threshold is black."""

    width: int
    height: int
    light: np.ndarray = field(init=False)
    ink: np.ndarray = field(init=False)
    lines: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.light = np.ones((self.height, self.width, 3), np.float32)
        self.ink = np.zeros((self.height, self.width), bool)

    def write(self, x: float, y: float, text: str, size: float, color: Color = BLACK, font: str = "helv") -> None:
        face = ImageFont.truetype(io.BytesIO(pymupdf.Font(font).buffer), size)
        rows = slice(int(y), min(int(y + 1.5 * size), self.height))
        mask = Image.new("L", (self.width, rows.stop - rows.start))
        ImageDraw.Draw(mask).text((x, 0), text, font=face, fill=255)
        cover = np.asarray(mask, np.float32) / 255
        self.light[rows] += cover[..., None] * (np.array(color, np.float32) - self.light[rows])
        self.ink[rows][cover >= 0.5] = color != WHITE
        self.lines.append(text)

    def fill(self, left: int, top: int, right: int, bottom: int, color: Color, is_ink: bool = True) -> None:
        self.light[top:bottom, left:right] = color
        self.ink[top:bottom, left:right] = is_ink

    def scan(
        self,
        *,
        tilt: float = 0,
        shadow: float = 0,
        blur: float = 0.7,
        noise: float = 3,
        paper: Sequence[float] = (244, 242, 234),
        quality: int | None = None,
    ) -> np.ndarray:
        """8-bit RGB. `tilt` is counterclockwise, and `shadow` the share of the light that one side loses."""
        planes = [Image.fromarray(plane) for plane in np.moveaxis(self.light, 2, 0)]
        light = np.dstack([np.asarray(plane.rotate(tilt, Image.Resampling.BICUBIC, fillcolor=1)) for plane in planes])
        y, x = np.indices((self.height, self.width), np.float32)
        shade = 1 - shadow * (1 + np.tanh((x + y / 3 - 0.7 * self.width) / (0.03 * self.width))) / 2
        light = ndimage.gaussian_filter(light, (blur, blur, 0)) * shade[..., None] * np.array(paper, np.float32)
        grain = np.random.default_rng(1).standard_normal((self.height, self.width, 1), np.float32)
        pixels = np.rint(light + noise * grain).clip(0, 255).astype(np.uint8)
        if quality is None:
            return pixels
        file = io.BytesIO()
        Image.fromarray(pixels).save(file, "JPEG", quality=quality)
        return np.asarray(Image.open(file))


def letter(seed: int, size: int, inks: Sequence[Color] = (BLACK,), lines: int = 16, font: str = "helv") -> Sheet:
    """Type of `size` pixels, in black and `inks` by turns, with margins wide enough for any tilt."""
    random, sheet = np.random.default_rng(seed), Sheet(48 * size, int((1.5 * lines + 14) * size))
    for line in range(lines):
        color = inks[line // 2 % len(inks)] if line % 2 else BLACK
        text = sentence(random, 5 if font == "cour" else 7)
        sheet.write(5 * size, (7 + 1.5 * line) * size, text, size, color, font)
    return sheet
