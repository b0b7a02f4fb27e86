"""Small videos and labelled folders, made on the spot."""

import shutil
import subprocess

import cv2
import numpy as np
import pytest


def ffmpeg(*arguments, feed=None):
    if not shutil.which("ffmpeg"):
        pytest.skip("ffmpeg is not installed")
    subprocess.run(["ffmpeg", "-v", "error", "-y", *map(str, arguments)], input=feed, check=True)


def encode(path, pictures, *options, fps=25):
    """In H.264 unless `options` choose otherwise."""
    height, width = pictures[0].shape[:2]
    raw = ["-f", "rawvideo", "-pix_fmt", "bgr24", "-s", f"{width}x{height}", "-r", fps, "-i", "-"]
    codec = ["-c:v", "libx264", "-preset", "veryfast", "-crf", 12, "-pix_fmt", "yuv420p"]
    ffmpeg(*raw, *codec, *options, path, feed=b"".join(each.tobytes() for each in pictures))
    return path


def numbered(count, width=64, height=48):
    """Flat pictures whose brightness tells their number."""
    return [np.full((height, width, 3), 20 + 8 * number, np.uint8) for number in range(count)]


def number_of(image):
    return round((np.median(image) - 19) / 8)


def walker(count=20, step_px=2):
    """Pictures of a patterned block that crosses a dull background, and its boxes."""
    random = np.random.default_rng(0)
    scene = random.integers(60, 90, (15, 20, 3), np.uint8).repeat(8, 0).repeat(8, 1)
    block = random.integers(0, 120, (8, 5, 3), np.uint8).repeat(4, 0).repeat(4, 1)
    block[..., 2] += 130
    pictures, boxes = [], []
    for number in range(count):
        x = 20 + step_px * number
        pictures.append(scene.copy())
        pictures[-1][40:72, x : x + 20] = block
        boxes.append((x, 40, 20, 32))
    return pictures, boxes


def write_rows(path, rows):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    return path


def write_pictures(folder, pictures):
    folder.mkdir(parents=True)
    for number, picture in enumerate(pictures, 1):
        (folder / f"{number}.png").write_bytes(cv2.imencode(".png", picture)[1].tobytes())
