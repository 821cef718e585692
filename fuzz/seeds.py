"""Writes the inputs that the fuzz targets start from into fuzz/corpus."""

import io
import json
import struct
from pathlib import Path

import numpy as np
import tifffile
from PIL import Image, ImageCms

HERE = Path(__file__).resolve().parent
PIXELS = (np.indices((17, 19, 3)).sum(axis=0) * 6 + np.random.default_rng(0).integers(0, 20, (17, 19, 3))).astype("u1")
PICTURE = Image.fromarray(PIXELS)
PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
EXIF = Image.Exif()
EXIF.update({274: 6, 282: 300.0, 283: 150.0, 296: 3})


def written(write, *arguments, **options):
    file = io.BytesIO()
    write(file, *arguments, **options)
    return file.getvalue()


def saved(mode, format, **options):
    return written(PICTURE.convert(mode).save, format, **options)


def faxes():
    """The code of each coding, after the four bytes that the target makes a header of."""
    codings = [("tiff_ccitt", 0, 0), ("group3", 0, 1), ("group3", 4, 1), ("group3", 1, 2), ("group4", 0, 3)]
    for page in [PICTURE.convert("1"), PICTURE.convert("1").resize((2700, 9))]:
        for compression, options, number in codings:
            file = written(page.copy().save, "TIFF", compression=compression, tiffinfo={292: options})
            tags = Image.open(io.BytesIO(file)).tag_v2
            yield struct.pack("<BBH", number, page.height, page.width) + file[tags[273][0] :][: tags[279][0]]


def jpegs():
    for mode in ["L", "RGB", "CMYK"]:
        yield from (saved(mode, "JPEG", progressive=p, restart_marker_blocks=r) for p in (0, 1) for r in (0, 2))
    yield from (saved("RGB", "JPEG", subsampling=subsampling, optimize=True) for subsampling in (0, 1))


def old_jpeg_tiffs():
    """A whole JPEG as the interchange format, and its coded data with the tables in fields."""
    jpeg = saved("L", "JPEG")
    scan = jpeg.index(b"\xff\xda") + 10
    tables = {519: jpeg.index(b"\xff\xdb") + 13, 520: jpeg.index(b"\xff\xc4") + 13, 521: jpeg.rindex(b"\xff\xc4") + 13}
    for own in [{513: 8, 514: len(jpeg)}, tables]:
        fields = {256: PICTURE.width, 257: PICTURE.height, 259: 6, 262: 1, 273: 8 + scan, 279: len(jpeg) - scan} | own
        entries = b"".join(struct.pack("<HHII", tag, 4, 1, value) for tag, value in fields.items())
        yield b"II*\0" + struct.pack("<I", 8 + len(jpeg)) + jpeg + struct.pack("<H", len(fields)) + entries + bytes(4)


def tiffs():
    yield from old_jpeg_tiffs()
    for compression in ["tiff_ccitt", "group3", "group4", "packbits"]:
        yield saved("1", "TIFF", compression=compression)
    yield saved("1", "TIFF", compression="group3", tiffinfo={292: 5, 266: 2})
    for mode in ["L", "LA", "P", "PA", "RGB", "RGBA", "CMYK", "YCbCr", "LAB", "F"]:
        yield saved(mode, "TIFF", compression="tiff_lzw", dpi=(204, 98))
    for mode in ["L", "RGB", "YCbCr", "CMYK"]:
        yield saved(mode, "TIFF", compression="jpeg")
    yield saved("YCbCr", "TIFF", icc_profile=PROFILE, save_all=True, append_images=[PICTURE])
    for dtype in ["u1", "u2", "i2", "u4", "i8", "f2", "f8"]:
        pixels = PIXELS[:5].astype(dtype)
        yield written(tifffile.imwrite, pixels, photometric="rgb", tile=(16, 16), compression="zlib", byteorder=">")
        planes = np.moveaxis(pixels, 2, 0)
        yield written(tifffile.imwrite, planes, photometric="rgb", planarconfig="separate", bigtiff=True)
    for dtype in ["u2", "f4"]:
        yield written(tifffile.imwrite, PIXELS.astype(dtype), photometric="rgb", compression="zlib", predictor=True)


def arrays():
    for dtype in ["?", "u1", ">u2", "i1", ">i8", "f2", "f4", "f8"]:
        yield written(np.save, PIXELS[:2, :3, 0].astype(dtype))
        yield written(np.save, np.asfortranarray(PIXELS[:2, :3].astype(dtype)))


def other_files():
    for format in ["PNG", "BMP", "GIF", "WEBP", "ICO", "TGA", "QOI"]:
        yield from (saved(mode, format) for mode in ["1", "L", "P", "RGB", "RGBA"])
    for format in ["PNG", "GIF", "WEBP", "MPO"]:
        yield saved("RGB", format, save_all=True, append_images=[PICTURE.rotate(90)], exif=EXIF, icc_profile=PROFILE)
    yield from (saved(mode, "PPM") for mode in ["1", "L", "RGB"])
    yield saved("RGBA", "WEBP", lossless=True)
    yield from [b"P1 2 1 0 1", b"P3 1 1 999 1 2 3", b"P7\nWIDTH 1\nHEIGHT 1\nDEPTH 2\nMAXVAL 9\nENDHDR\n\1\2"]


def pipelines():
    routes = json.loads((HERE.parent / "openapi/openapi.json").read_text())["paths"]
    for route, methods in routes.items():
        parameters = methods.get("post", {}).get("parameters", [])
        schemas = {parameter["name"]: parameter.get("schema", {}) for parameter in parameters if "name" in parameter}
        for name, schema in schemas.items():
            value = schema.get("examples", [schema.get("example", schema.get("default", 1))])[0]
            yield json.dumps([{"op": route[1:], name: value}]).encode()


SEEDS = {
    "colors": [b"#3060c080", b"tomato", b"rgb(1 2 3)", b"[1,2,3]", b"5R 4/14", b"2.5PB 9.5/0.4", b"N 5/"]
    + [b'{"lab":[50,20,-30]}', b'{"wavelength":500}', b'{"spectrum":[[400,1],[700,0.5]]}', b'{"xyy":[0.3,0.3,1]}'],
    "decode": [*tiffs(), *arrays(), *jpegs(), *other_files()],
    "fax": faxes(),
    "jpeg": jpegs(),
    "metadata": [EXIF.tobytes()[6:], PROFILE],
    "npy": [file[6:] for file in arrays()],
    "parameters": pipelines(),
    "tiff": tiffs(),
}

for target, seeds in SEEDS.items():
    folder = HERE / "corpus" / target
    folder.mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(seeds):
        (folder / f"seed-{number}").write_bytes(seed)
