"""PDF files written from their operators, for the benchmark and the cross-checks."""

from collections.abc import Sequence

from .inputs import encoded, tiled

SPOT = "PANTONE 185 C"
HELVETICA = "/Font << /F << /Type /Font /Subtype /Type1 /BaseFont /Helvetica >> >>"
WORDS = "Pack my box with five dozen liquor jugs, then print 3,500 copies of it on coated stock in five inks. "


def stream(entries: str, data: bytes | str) -> bytes:
    data = data.encode("latin-1") if isinstance(data, str) else data
    return f"<< {entries} /Length {len(data)} >>\nstream\n".encode() + data + b"\nendstream"


def separation(name: str, solid: str = "0 0.9 0.8 0", alternate: str = "/DeviceCMYK", paper: str = "0 0 0 0") -> str:
    escaped = "".join(chr(byte) if chr(byte).isalnum() and byte < 128 else f"#{byte:02x}" for byte in name.encode())
    return f"[/Separation /{escaped} {alternate} << /FunctionType 2 /Domain [0 1] /N 1 /C0 [{paper}] /C1 [{solid}] >>]"


def pdf(
    *contents: str,
    size: tuple[float, float] = (100, 100),
    resources: str = "",
    objects: Sequence[bytes] = (),
    page: str = "",
    catalog: str = "",
) -> bytes:
    """One page for each of `contents`. The `objects` are numbered from 1."""
    root = len(objects) + 1
    kids = " ".join(f"{root + 2 + 2 * index} 0 R" for index in range(len(contents)))
    bodies = [
        *objects,
        f"<< /Type /Catalog /Pages {root + 1} 0 R {catalog} >>".encode(),
        f"<< /Type /Pages /Kids [{kids}] /Count {len(contents)} >>".encode(),
    ]
    for content in contents:
        entries = f"/Parent {root + 1} 0 R /MediaBox [0 0 {size[0]} {size[1]}] /Contents {len(bodies) + 2} 0 R"
        bodies += [f"<< /Type /Page {entries} /Resources << {resources} >> {page} >>".encode(), stream("", content)]
    file, table = b"%PDF-1.7\n", "0000000000 65535 f \n"
    for number, body in enumerate(bodies, 1):
        table += f"{len(file):010} 00000 n \n"
        file += b"%d 0 obj\n%s\nendobj\n" % (number, body)
    trailer = f"trailer\n<< /Size {len(bodies) + 1} /Root {root} 0 R >>\nstartxref\n{len(file)}\n%%EOF\n"
    return file + f"xref\n0 {len(bodies) + 1}\n{table}{trailer}".encode()


def text_lines(count: int, top: float) -> str:
    lines = " ".join(f"({(WORDS * 3)[7 * line % 90 :][:125]}) '" for line in range(count))
    return f"BT /F 9 Tf 11 TL 40 {top} Td {lines} ET"


def brochure() -> bytes:
    """A4: a CMYK photograph at 300 dpi on the upper half, a bar of a spot color, and 9-point text."""
    photo = encoded(tiled((2480, 1754), "RGB").convert("CMYK"), "JPEG", quality=90)
    entries = "/Subtype /Image /Width 2480 /Height 1754 /BitsPerComponent 8 /ColorSpace /DeviceCMYK"
    image = stream(f"{entries} /Decode [1 0 1 0 1 0 1 0] /Filter /DCTDecode", photo)
    content = "q 595.28 0 0 421 0 421 cm /I Do Q /S cs 1 scn 0 380 300 30 re f 0.5 scn 300 380 296 30 re f 0 0 0 1 k"
    resources = f"{HELVETICA} /XObject << /I 1 0 R >> /ColorSpace << /S {separation(SPOT)} >>"
    return pdf(f"{content} {text_lines(30, 370)}", size=(595.28, 841.89), resources=resources, objects=[image])


def label(bars: Sequence[bool], module: float = 1.1, black: str = "0 g") -> bytes:
    """4x6 inches: an address, a hairline, and a barcode whose modules are so many points wide."""
    boxes = " ".join(f"{20.13 + index * module:.3f} 60 {module} 100 re" for index, is_bar in enumerate(bars) if is_bar)
    address = "BT /F 14 Tf 18 TL 20 410 Td (SHIP TO:) ' (12 Example Street) ' (Springfield 49007) ' ET"
    return pdf(f"{black} {address} 10 300.1 268 0.1 re f {boxes} f", size=(288, 432), resources=HELVETICA)
