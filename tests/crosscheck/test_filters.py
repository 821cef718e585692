"""Filters and morphology against SciPy: within one level, and exactly where they only pick samples."""

import itertools

import numpy as np
import pytest
from scipy import ndimage
from skimage import data, feature, morphology

FILL = 200
SCIPY_MODES = {"replicate": "nearest", "reflect": "reflect", "wrap": "wrap", "constant": "constant"}
SHAPES = ["square", "cross", "disk", "diamond", "star", "diagonal"]
LOPSIDED = [[1, 0, 0, 1, 1], [0, 0, 0, 1, 0], [0, 1, 0, 0, 1]]
SOBEL = np.outer([1, 2, 1], [-1, 0, 1])
PREWITT = np.outer([1, 1, 1], [-1, 0, 1])


def noise(shape, dtype=np.uint8):
    values = np.random.default_rng(shape).random(shape)
    return values.astype(dtype) if dtype == np.float32 else (values * (full(dtype) + 1)).astype(dtype)


def full(dtype):
    return 1 if dtype == np.float32 else np.iinfo(dtype).max


# The last three are smaller than most of the neighborhoods.
IMAGES = [
    noise((19, 70, 3)),
    noise((17, 23), np.uint16),
    noise((17, 23), np.float32),
    noise((2, 3, 3)),
    noise((5, 1)),
    noise((1, 1)),
]


def footprint(shape, size):
    if not isinstance(shape, str):
        return np.array(shape, bool)
    eye = np.eye(size, dtype=bool)
    cross = np.zeros_like(eye)
    cross[size // 2] = cross[:, size // 2] = True
    return {
        "square": np.ones_like(eye),
        "cross": cross,
        "disk": morphology.disk(size // 2),
        "diamond": morphology.diamond(size // 2),
        "star": cross | eye | eye[::-1],
        "diagonal": np.triu(np.tril(np.ones_like(eye), 1), -1)[::-1],
    }[shape].astype(bool)


class Checker:
    """Both sides of a comparison, for one border."""

    def __init__(self, server, border, fill=FILL):
        self.server, self.border, self.fill = server, border, fill
        self.params = {"border": border} | ({"fill": [fill] * 3} if border == "constant" else {})

    def scipy(self, function, image, *args, **options):
        """`function` on each channel, in doubles."""
        if image.ndim == 3:
            return np.dstack([self.scipy(function, plane, *args, **options) for plane in np.moveaxis(image, 2, 0)])
        fill = image.dtype.type(self.fill * full(image.dtype) / 255)
        plane, mode = image.astype(float), SCIPY_MODES[self.border]
        if mode != "reflect":
            return function(plane, *args, mode=mode, cval=float(fill), **options)
        # SciPy's own reflection goes astray several image widths out, so NumPy does the far part.
        margins = [(0, 2 * side * (16 // side)) for side in plane.shape]
        mirrored = np.pad(plane, margins, "symmetric")
        return function(mirrored, *args, mode=mode, **options)[: plane.shape[0], : plane.shape[1]]

    def check(self, route, image, expected, exact=False, **params):
        actual = self.server.array(route, image, **self.params, **params)
        assert (actual.dtype, actual.shape) == (image.dtype, image.shape)
        if image.dtype == np.float32:
            tolerance = 0 if exact else 1e-5
        else:
            # Half a level is rounding to nearest; the rest is for single precision.
            expected, tolerance = np.clip(expected, 0, full(image.dtype)), 0 if exact else 0.6
        message = f"{route} {params} on {image.dtype} {image.shape}"
        np.testing.assert_allclose(actual, expected.astype(np.float32), rtol=0, atol=tolerance, err_msg=message)


@pytest.fixture(params=SCIPY_MODES)
def both(server, request):
    return Checker(server, request.param)


def neighborhoods(shape, sizes):
    if not isinstance(shape, str):
        return [({"shape": shape}, footprint(shape, None))]
    return [({"shape": shape, "size": size}, footprint(shape, size)) for size in sizes]


@pytest.mark.parametrize("shape", [*SHAPES, LOPSIDED], ids=[*SHAPES, "matrix"])
def test_box_and_rank_filters(both, shape):
    ranks = {"median": ndimage.median_filter, "min": ndimage.minimum_filter, "max": ndimage.maximum_filter}
    for image, (params, mask) in itertools.product(IMAGES, neighborhoods(shape, [3, 5, 19])):
        both.check("filter/box", image, both.scipy(ndimage.correlate, image, mask / mask.sum()), **params)
        for name, function in ranks.items():
            both.check(f"filter/{name}", image, both.scipy(function, image, footprint=mask), exact=True, **params)


def morphology_by_scipy(both, image, mask, iterations):
    def repeated(function, image):
        for _ in range(iterations):
            image = both.scipy(function, image, footprint=mask).astype(image.dtype)
        return image

    eroded, dilated = repeated(ndimage.grey_erosion, image), repeated(ndimage.grey_dilation, image)
    opened, closed = repeated(ndimage.grey_dilation, eroded), repeated(ndimage.grey_erosion, dilated)
    return {
        "erode": eroded,
        "dilate": dilated,
        "open": opened,
        "close": closed,
        "gradient": dilated.astype(float) - eroded,
        "top-hat": image.astype(float) - opened,
        "black-hat": closed.astype(float) - image,
    }


@pytest.mark.parametrize("shape", [*SHAPES, LOPSIDED], ids=[*SHAPES, "matrix"])
def test_morphology(both, shape):
    for image, (params, mask) in itertools.product(IMAGES[:4], neighborhoods(shape, [3, 9])):
        iterations = 2 if len(mask) == 3 else 1
        for name, expected in morphology_by_scipy(both, image, mask, iterations).items():
            both.check(f"morphology/{name}", image, expected, exact=True, iterations=iterations, **params)


@pytest.mark.parametrize("border", SCIPY_MODES)
@pytest.mark.parametrize("shape", [*SHAPES, LOPSIDED], ids=[*SHAPES, "matrix"])
def test_morphology_of_black_ink_in_packed_bits(server, border, shape):
    """Ink is 255 for SciPy and black for us, so its black fill is our white one."""
    theirs, ours = Checker(server, border, fill=0), Checker(server, border, fill=255)
    blots = ndimage.uniform_filter(noise((30, 75)), 7) > 127
    for ink, (params, mask) in itertools.product([blots, np.eye(2, 3, dtype=bool)], neighborhoods(shape, [7])):
        page = b"P4 %d %d\n" % ink.shape[::-1] + np.packbits(ink, axis=1).tobytes()
        for name, expected in morphology_by_scipy(theirs, ink * np.uint8(255), mask, 1).items():
            answer = server.post(f"morphology/{name}", page, foreground="black", format="pbm", **ours.params, **params)
            assert answer.body.endswith(np.packbits(expected > 0, axis=1).tobytes()), name


def test_convolution(both):
    random = np.random.default_rng(1)
    separable = np.outer(random.random(9), random.random(13))
    for image, kernel in itertools.product(IMAGES, [random.random((3, 5)), random.random((4, 2)), separable]):
        for function in [ndimage.convolve, ndimage.correlate]:
            expected = both.scipy(function, image, kernel / kernel.sum())
            both.check(
                "filter/convolve", image, expected, kernel=kernel.tolist(), correlate=function is ndimage.correlate
            )
    for image in IMAGES:
        response, offset = both.scipy(ndimage.convolve, image, SOBEL), 20 * full(image.dtype) / 255
        both.check("filter/convolve", image, response, kernel="sobel-x")
        both.check(
            "filter/convolve", image, abs(response / 3) + offset, kernel="sobel-x", divisor=3, offset=20, absolute=True
        )


def test_gaussian_and_sharpening(both):
    masks = {
        "cross": [[0, -1, 0], [-1, 5, -1], [0, -1, 0]],
        "strong": [[-1, -1, -1], [-1, 9, -1], [-1, -1, -1]],
        "soft": [[-1, -1, -1], [-1, 14, -1], [-1, -1, -1]],
        "diagonal": [[1, -2, 1], [-2, 5, -2], [1, -2, 1]],
    }
    for image in IMAGES:
        for sigma in [0.3, 1, 6.4]:
            both.check("filter/gaussian", image, both.scipy(ndimage.gaussian_filter, image, sigma), sigma=sigma)
        both.check("filter/gaussian", image, both.scipy(ndimage.gaussian_filter, image, 2, radius=2), sigma=2, size=5)
        detail = image - both.scipy(ndimage.gaussian_filter, image, 2)
        detail[abs(detail) < 30 * full(image.dtype) / 255] = 0
        both.check("filter/unsharp", image, image + 1.5 * detail, sigma=2, amount=1.5, threshold=30)
        for name, mask in masks.items():
            both.check("filter/sharpen", image, both.scipy(ndimage.correlate, image, mask / np.sum(mask)), kernel=name)


def test_edge_operators(both):
    roberts = [[[-1, 0], [0, 1]], [[0, -1], [1, 0]]]
    laplacians = {4: [[0, 1, 0], [1, -4, 1], [0, 1, 0]], 8: [[1, 1, 1], [1, -8, 1], [1, 1, 1]]}
    laplacians["diagonal"] = np.subtract(laplacians[8], laplacians[4])
    reliefs = {"east": [[-1, 0, 1], [-1, 1, 1], [-1, 0, 1]], "north-east": [[0, 1, 1], [-1, 1, 1], [-1, -1, 0]]}
    bearings = ["east", "north-east", "north", "north-west", "west", "south-west", "south", "south-east"]
    compass = [np.rot90(mask, turns) for mask in [SOBEL, [[0, 1, 2], [-1, 0, 1], [-2, -1, 0]]] for turns in range(4)]
    for image in IMAGES:

        def response(mask, image=image, **options):
            return both.scipy(ndimage.correlate, image, mask, **options)

        gradients = {
            "sobel": [response(SOBEL / 4), response(SOBEL.T / 4)],
            "prewitt": [response(PREWITT / 2), response(PREWITT.T / 2)],
            "roberts": [response(mask, origin=-1) for mask in roberts],
        }
        for name, (x, y) in gradients.items():
            both.check(f"filter/{name}", image, np.hypot(x, y))
            for direction, signed in {"x": x, "y": y}.items():
                both.check(
                    f"filter/{name}", image, signed if image.dtype == np.float32 else abs(signed), direction=direction
                )
        for neighbors, mask in laplacians.items():
            both.check("filter/laplacian", image, abs(response(mask)), neighbors=neighbors)
        for index, bearing in enumerate(bearings):
            mask = np.rot90(reliefs[bearings[index % 2]], index // 2)
            both.check("filter/emboss", image, abs(response(mask)) / 2, direction=bearing)
        both.check("filter/compass", image, np.max([abs(response(mask)) for mask in compass], axis=0) / 4)
        largest = np.max([abs(response(np.rot90(PREWITT, turns))) for turns in range(4)], axis=0)
        both.check("filter/directional-gradient", image, largest / 2)


def test_no_seams_between_bands_strips_or_tiles(both):
    image, deep = noise((260, 2200)), noise((70, 300), np.uint16)
    both.check("filter/gaussian", image, both.scipy(ndimage.gaussian_filter, image, 2), sigma=2)
    both.check("filter/box", image, both.scipy(ndimage.uniform_filter, image, 31), size=31)
    both.check("filter/min", image, both.scipy(ndimage.minimum_filter, image, 5), exact=True, size=5)
    for size in (13, 15):
        both.check("filter/median", deep, both.scipy(ndimage.median_filter, deep, size), exact=True, size=size)
    wide = image[:20]
    both.check("filter/median", wide, both.scipy(ndimage.median_filter, wide, 11), exact=True, size=11)


def test_a_blur_weights_color_by_alpha(server):
    image = noise((20, 30, 4))
    image[5:9, :, 3] = 0
    alpha = image[..., 3:].astype(float)
    blurred = ndimage.gaussian_filter(np.dstack([image[..., :3] * alpha, alpha]), 2, mode="nearest", axes=(0, 1))
    expected = np.dstack([blurred[..., :3] / blurred[..., 3:], blurred[..., 3:]])
    Checker(server, "replicate").check("filter/gaussian", image, expected, sigma=2)


def test_canny_finds_the_edges_that_scikit_image_does(server):
    photo = data.camera()
    # It doesn't divide the Sobel response by 4, and it leaves the outermost pixels unmarked.
    expected = feature.canny(photo.astype(float), 1.4, 4 * 8, 4 * 20, mode="nearest")[1:-1, 1:-1]
    actual = server.array("filter/canny", photo)[1:-1, 1:-1] == 255
    assert (actual ^ expected).sum() < 0.01 * expected.sum()
